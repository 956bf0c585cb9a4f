"""Which features and samples only repeat or sum up the others. They are left out, unless `keep` names them.

Such are the summary rows of the common tools, totals, and all but one rank of a taxonomy whose ranks are stacked.
"""

import re
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from heatsphere.compute.matrices import Matrix, dense
from heatsphere.data.clues import ALL_TEXT, ReadingLog, TableClues
from heatsphere.data.dataset import Dataset
from heatsphere.data.heuristics.selection import UNCHOSEN, UNUSED, Selection, spellings_of
from heatsphere.data.table_layouts import Features, SheetLayout
from heatsphere.errors import InputError, Key, no_such
from heatsphere.io.plain_table import SheetTable
from heatsphere.notes import Wording

HTSEQ = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
SUMMARIES = {
    "HTSeq's summary rows": {prefix + name for name in HTSEQ for prefix in ("__", "X__")},  # R adds the X
    "STAR's summary rows": {"N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"},
    "HUMAnN's summary rows": {"UNMAPPED", "UNINTEGRATED", "UNGROUPED", "READS_UNMAPPED"},
}
# MaxQuant marks these with a + in a column of this folded name. Decoys and contaminants have a prefix too.
MAXQUANT_FLAGS = ("reverse", "potentialcontaminant", "contaminant", "onlyidentifiedbysite")
MAXQUANT_PREFIXES = ("REV__", "CON__")
MAXQUANT = "MaxQuant's decoys, contaminants and proteins that only a modified site identifies"
TOTAL = re.compile(r"(grand|row|column)?[ _.]?(total|sum)s?([ _.]?(reads|counts?))?:?", re.IGNORECASE)
MEAN = re.compile(r"(mean|average|avg):?", re.IGNORECASE)
ALIKE = 0.9999  # the cosine of a sample's counts with their shares, which allows for rounding
RANKS = {
    "d": "domain",
    "k": "kingdom",
    "p": "phylum",
    "c": "class",
    "o": "order",
    "f": "family",
    "g": "genus",
    "s": "species",
    "t": "strain",
}
PREFIX = re.compile(rf"\s*([{''.join(RANKS)}])_")
CLADE = re.compile(rf"[{''.join(RANKS)}]__")
STRATUM = re.compile(r"[gs]__|unclassified$")
UNCLASSIFIED = {"unknown", "unclassified"}
COMPLETE = 0.99  # of the total, which a rank below the species must hold
ENOUGH = 0.5  # of the total, which any other rank must hold


def left_out(what: str) -> Wording:
    """Return the wording of a note that something was left out, and that `keep` brings it back."""
    return f"{what} were left out; ", Key("keep"), " brings them back"


def infer_features(
    features: Features,
    extras: Mapping[str, np.ndarray],
    where: str,
    selection: Selection,
    clues: TableClues,
    log: ReadingLog,
) -> tuple[np.ndarray, str]:
    """Return a mask of the features to keep, and the rank of a taxonomy if one was chosen.

    `extras` holds masks of the features that the format itself marks as not data.
    """
    settings, names = clues.settings, features.names
    wanted = np.ones(len(names), dtype=bool)
    protected = selection.protected_features(features)
    if settings.features:
        wanted[list(selection.unchosen(*spellings_of(features)))] = False
        if clues.is_optional("features") or not clues.prior.features:  # the user's own choice overrules a model's
            wanted |= protected
        selection.check_chosen(where, names)
        log.list_items("info", UNCHOSEN, names[~wanted])
    if set(settings.ignore) - {ALL_TEXT}:
        for spelling in spellings_of(features):
            wanted[list(selection.named("ignore", spelling))] = False

    rank = ""
    if names.dtype == object:
        repeats, rank = _other_ranks(features, where, clues, log)
        extras = {**_summary_features(names), **extras, **_total_feature(features), **repeats}
    for what, mask in extras.items():
        sorts = [name for name in settings.keep if what.endswith(f" type {name}")]
        selection.matched.update(("keep", name) for name in sorts)
        if not sorts:
            log.list_items("dropped", left_out(what), names[mask & wanted & ~protected])
            wanted &= ~mask | protected
    if clues.prior.schema.unused:
        unused = np.zeros_like(wanted)
        for spelling in spellings_of(features):
            unused[list(clues.prior.unused_among(spelling.written))] = True
        log.list_items("info", UNUSED, names[unused & wanted & ~protected])
        wanted &= ~unused | protected
    return wanted, rank


def flagged_features(table: SheetTable, layout: SheetLayout) -> dict[str, np.ndarray]:
    """Return a mask of the features that MaxQuant flags as unreliable, in a sheet with a row for each feature."""
    sheet = layout.header.apply(table.sheet)
    flags = [sheet.column(column) == "+" for column, name in enumerate(sheet.names.folded) if name in MAXQUANT_FLAGS]
    if not flags or layout.transposition is None or layout.categories:
        return {}
    return {MAXQUANT: np.any(flags, axis=0)[list(layout.numeric_columns)]}


def _summary_features(features: np.ndarray) -> dict[str, np.ndarray]:
    """Return a mask for each tool, of the features that it lists beside the true ones."""
    present = set(features)
    summaries = SUMMARIES | {MAXQUANT: {name for name in present if name.startswith(MAXQUANT_PREFIXES)}}
    if len(present.intersection(HTSEQ)) >= 4:  # its early releases wrote no underscores
        summaries["HTSeq's summary rows"] = set(HTSEQ)
    found = {tool: names for tool, names in summaries.items() if not present.isdisjoint(names)}
    return {tool: np.array([name in names for name in features]) for tool, names in found.items()}


def _total_feature(features: Features) -> dict[str, np.ndarray]:
    """Return a mask of the feature that is called a total, and is the sum of the others."""
    for column in [c for c, name in enumerate(features.names) if TOTAL.fullmatch(name)]:
        own = dense(features.X[:, [column]]).ravel()
        is_sum = np.isclose(2 * own, features.X.sum(axis=1), rtol=1e-3)[own != 0]  # only some files may give a total
        if own.any() and len(features.names) > 2 and is_sum.all():
            return {"Totals of the other features": np.arange(len(features.names)) == column}
    return {}


def samples_as_fractions(X: Matrix, wanted: np.ndarray) -> np.ndarray | None:
    """Return a mask of the samples that repeat the others' counts as shares of their total, as Bracken's do.

    That is so if each sample of whole numbers has, in the same order, a multiple in fractions. Only the `wanted`
    features count.
    """
    if sparse.issparse(X) or len(X) % 2 or wanted.sum() < 3:
        return None
    first, last = X[[0, -1]][:, wanted]
    if (first == first.round()).all() == (last == last.round()).all():
        return None
    X = X[:, wanted]
    is_whole = (X.round() == X).all(axis=1)
    counts, shares = X[is_whole], X[~is_whole]
    if len(counts) != len(shares):
        return None
    lengths = np.linalg.norm(counts, axis=1) * np.linalg.norm(shares, axis=1)
    return ~is_whole if ((counts * shares).sum(axis=1) > ALIKE * lengths).all() else None


def named_like_totals(ids: np.ndarray) -> np.ndarray:
    """Return a mask of the samples that are called a total or a mean."""
    return np.array([bool(TOTAL.fullmatch(name) or MEAN.fullmatch(name)) for name in ids], dtype=bool)


def without_total_samples(dataset: Dataset) -> Dataset:
    """Return the samples without those that are called a total or a mean, and are that of the others.

    Among classes such a row has no label, and goes for that reason. But a numeric outcome has a total too, and new
    samples need no labels.
    """
    is_named = named_like_totals(dataset.ids)
    if not is_named.any() or is_named.all():
        return dataset
    indicators = dataset.schema.indicators  # of categories, which have no sums
    X = dataset.with_features(np.array([name not in indicators for name in dataset.features], dtype=bool)).X
    others = dense(X[np.flatnonzero(~is_named)])
    sums = np.nansum(others, axis=0)
    means = sums / np.maximum(np.isfinite(others).sum(axis=0), 1)
    sums_up = np.zeros_like(is_named)
    for row in np.flatnonzero(is_named):
        own = dense(X[[row]]).ravel()
        expected = means if MEAN.fullmatch(dataset.ids[row]) else sums
        sums_up[row] = np.nansum(abs(own - expected)) <= 0.02 * np.nansum(abs(own))  # it may be rounded
    doubt = "Samples that are named like a total or a mean, but are not that of the others, were kept"
    dataset.notes.list_items("warning", doubt, dataset.ids[is_named & ~sums_up])
    return dataset.keeping(~sums_up, "Totals or means of the other samples were left out")


def _other_ranks(
    features: Features, where: str, clues: TableClues, log: ReadingLog
) -> tuple[dict[str, np.ndarray], str]:
    """Return masks of the features that count reads again, under words that describe them, and the chosen rank."""
    wanted = clues.settings.rank
    if wanted == "all":
        return {}, ""
    strata = _strata(features.names)
    if strata.any():
        return {"HUMAnN's rows for each species": strata}, ""
    for separator in "|;":
        if any(separator in name for name in features.names):
            lineages = [tuple(part.strip() for part in name.rstrip("; ").split(separator)) for name in features.names]
            if _are_stacked(lineages, features.X):
                return _outside_rank(lineages, features, where, clues, log)
    if wanted and not clues.is_optional("rank"):
        raise InputError(
            f"{where}: ", Key("rank"), " is set, but the table does not have rows for several taxonomic ranks"
        )
    return _unclassified_share(features.names), ""


def _strata(features: np.ndarray) -> np.ndarray:
    """Return a mask of the rows `function|species` that stand beside their function.

    Their names show them, and their sums cannot: a pathway's species may add up to more than the pathway.
    """
    split = {place: name.rpartition("|") for place, name in enumerate(features) if "|" in name}
    present = set(features) if split else set()
    parts = {place: (whole, part) for place, (whole, _, part) in split.items() if _is_function(whole)}
    strata = np.zeros(len(features), dtype=bool)
    if 2 * sum(whole in present and bool(STRATUM.match(part)) for whole, part in parts.values()) > len(split):
        strata[list(parts)] = True
    return strata


def _is_function(name: str) -> bool:
    """Tell whether a name could be that of a pathway or a gene family, as it has no lineage and no prefix of a rank."""
    return "|" not in name and not PREFIX.match(name)


def _unclassified_share(features: np.ndarray) -> dict[str, np.ndarray]:
    """Return a mask of the share that MetaPhlAn writes beside the clades, even when asked for one rank."""
    share = (features == "UNCLASSIFIED") | (features == "UNKNOWN")
    is_profile = share.any() and all(map(CLADE.match, features[~share]))
    return {"Reads that MetaPhlAn did not classify": share} if is_profile else {}


def _are_stacked(lineages: list[tuple[str, ...]], X: Matrix) -> bool:
    """Return whether the clades have their parents beside them, and each parent holds all that its children do.

    A table of reads that were each assigned once, some only to a high rank, has such names but not such sums.
    """
    column_of = {lineage: column for column, lineage in enumerate(lineages)}
    top = min((len(lineage) for lineage in lineages if lineage[0].lower() not in UNCLASSIFIED), default=1)
    deeper = [column for column, lineage in enumerate(lineages) if len(lineage) > top]
    children = [column for column in deeper if lineages[column][:-1] in column_of]
    if not children or len(children) < len(deeper) / 2:
        return False
    parents, family = np.unique([column_of[lineages[column][:-1]] for column in children], return_inverse=True)
    membership = sparse.csr_array((np.ones(len(children)), (np.arange(len(children)), family)))
    X = np.nan_to_num(dense(X[:200]), posinf=0, neginf=0)
    below = X[:, children] @ membership
    exceeded = below > 1.02 * X[:, parents] + 1e-4 * X.max()  # the values are rounded
    return bool(below.any() and exceeded.sum() <= 0.01 * (below > 0).sum())


def _outside_rank(
    lineages: list[tuple[str, ...]], features: Features, where: str, clues: TableClues, log: ReadingLog
) -> tuple[dict[str, np.ndarray], str]:
    """Choose a rank: the stated one, a model's, or the lowest that holds enough. Return what `_other_ranks` does."""
    totals = np.nansum(dense(features.X), axis=0)
    ranks = np.array([_rank_of(lineage) for lineage in lineages])
    has_prefix = np.isin(ranks, list(RANKS.values()))
    if has_prefix.mean() > 0.5:  # the rest are totals, or what was not classified
        ranks[~has_prefix] = ""
    depths = np.array([len(lineage) for lineage in lineages])
    names = sorted(set(ranks.tolist()) - {""}, key=lambda rank: (-depths[ranks == rank].mean(), rank))  # lowest first
    whole = max(totals[ranks == rank].sum() for rank in names)
    shares = {rank: totals[ranks == rank].sum() / whole for rank in names}
    known = clues.prior.features
    modelled = [str(rank) for rank, name in zip(ranks, features.names, strict=True) if rank and name in known]
    chosen = clues.settings.rank or next(iter(modelled), None)
    chosen = chosen or next(rank for rank in names if shares[rank] >= (COMPLETE if rank == "strain" else ENOUGH))
    chosen = RANKS.get(chosen, chosen)
    if chosen not in shares:
        raise InputError(f"{where}: ", *no_such("rank", chosen, "rank", [*names, "all"]))
    found = (
        f"The table counts each read at several taxonomic ranks. "
        f"The {chosen} rank was read, with {shares[chosen]:.0%} of the total; "
    )
    log.say("info", found, Key("rank"), " picks another.")
    return {"Clades of other ranks": ranks != chosen}, chosen


def _rank_of(lineage: tuple[str, ...]) -> str:
    """Return the rank that a lineage's last prefix names, or else its depth, such as level3."""
    if len(lineage) == 1 and lineage[0].lower() in UNCLASSIFIED:
        return ""
    prefix = PREFIX.match(lineage[-1])
    return RANKS[prefix[1]] if prefix else f"level{len(lineage)}"

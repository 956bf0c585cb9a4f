"""Match the samples' ids with a label file's, where a tool has rewritten one side or made it part of a longer name."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os.path import commonprefix
from typing import NamedTuple, TypeAlias

import numpy as np

from heatsphere.io.spelling import UNMATCHED, Renaming, match_names, places_of

Ids: TypeAlias = Sequence[str] | np.ndarray
TCGA = re.compile(r"TCGA-\w\w-\w{4}")
BARCODE = re.compile(r"TCGA[-._]\w\w[-._][A-Z0-9]{4}([-._][A-Z0-9]+)*", re.IGNORECASE)
PATIENT_LENGTH = 12
TOOL_SUFFIX = re.compile(
    r"(?<=[ACGT]{8})[-.]1$"  # Cell Ranger
    r"|[._]?(Aligned|sorted|dedup|markdup)?(\.(sortedByCoord|out|sorted|dedup|markdup))*\.(bam|sam|cram)$"
    r"|[._](metaphlan\w*|profiled?|bracken|kraken2?|k?report|Abundance(-RPKs)?)$"
    r"|\.(txt|html?|eml|md|CEL)(\.gz)?$"
)
RUN = re.compile(r"[^\W\d_]+|\d+|.")  # a part never cuts a word or a number, so s10 does not hold s1
SAMPLED_NAMES = 50
LONGEST_ID = 250  # characters of an id; the search would be slow in a column of prose


def patient_of(barcode: str) -> str:
    """Return the patient in a TCGA barcode, and any other name as it is."""
    match = TCGA.match(barcode)
    return match[0] if match else barcode


def without_suffix(name: str) -> str:
    """Return an id without what a tool adds to it: `out/s1.sorted.bam` becomes `s1`."""
    bare = TOOL_SUFFIX.sub("", name)
    return name if bare == name else bare.rpartition("/")[2]


@dataclass
class Matches:
    """The listed ids that each id matches."""

    rows: list[list[int]]  # for each id, the listed ones that it matches
    loose: dict[str, list[str]] = field(default_factory=dict)  # the pairs that are not equal, by how they matched

    @property
    def count(self) -> int:
        """Return the number of ids that match at least one listed id."""
        return sum(map(bool, self.rows))


def match_ids(ids: Ids, listed: Ids) -> Matches:
    """Return the listed ids that match each id: as any names do, without a tool's suffix, or as TCGA barcodes."""
    rows_of = places_of(listed)
    ours, theirs = [name for name in dict.fromkeys(ids) if name], [name for name in rows_of if name]
    found = match_names(ours, theirs, _without_suffixes(ours, theirs))
    partner = {name: theirs[place] for name, place in zip(ours, found.places, strict=True) if place != UNMATCHED}
    matches = Matches([rows_of[partner[name]] if name in partner else [] for name in ids], found.loose)
    _match_barcodes(ids, listed, matches)
    return matches


def count_matches(ids: Ids, listed: Ids) -> int:
    """Return how many of `ids` match at least one of `listed`."""
    return match_ids(ids, listed).count


def are_listed(names: Ids, lists: Sequence[Ids]) -> bool:
    """Return whether the names all differ, and most of them match one of the lists."""
    if len(set(names)) < len(names):
        return False
    return any(2 * count_matches(names, listed) > min(len(names), len(listed)) for listed in lists)


def is_counter(ids: Ids) -> bool:
    """Return whether the ids only number the rows, from 0 or 1."""
    return any(set(ids) == {str(number) for number in range(start, start + len(ids))} for start in (0, 1))


def _without_suffixes(ours: list[str], theirs: list[str]) -> Iterator[Renaming]:
    """Yield both lists without their tools' suffixes, if they have any."""
    bare, their_bare = list(map(without_suffix, ours)), list(map(without_suffix, theirs))
    if (bare, their_bare) != (ours, theirs):
        yield Renaming("without a suffix", bare, their_bare)


def _match_barcodes(ids: Ids, listed: Ids, matches: Matches) -> None:
    """Add the matches of TCGA barcodes of different lengths.

    A barcode names a patient, then a sample, then an aliquot, so two match if one starts the other.
    """
    of_patient = defaultdict(list)
    for row, name in enumerate(listed):
        if BARCODE.fullmatch(name):
            of_patient[_barcode(name)[:PATIENT_LENGTH]].append((row, _barcode(name)))
    for sample, name in enumerate(ids if of_patient else []):
        if matches.rows[sample] or not BARCODE.fullmatch(name):
            continue
        ours = _barcode(name)
        theirs = of_patient.get(ours[:PATIENT_LENGTH], [])
        nearest = max((code for _, code in theirs if ours.startswith(code)), key=len, default=None)
        rows = [row for row, code in theirs if (code == nearest if nearest else code.startswith(ours))]
        if rows:
            matches.rows[sample] = rows
            matches.loose.setdefault("as TCGA barcodes of other lengths", []).append(f"{name} = {listed[rows[0]]}")


def _barcode(name: str) -> str:
    return re.sub(r"[._]", "-", name.upper())


class IdPart(NamedTuple):
    """An id within a longer name, as `s01` is in `s01_counts.txt`."""

    before: str
    part: str
    after: str

    @property
    def whole(self) -> str:
        """Return the longer name, which holds the id."""
        return "".join(self)

    @property
    def pattern(self) -> str:
        """Return the longer name with * in place of the id."""
        return f"{self.before}*{self.after}"

    @property
    def stands_alone(self) -> bool:
        """Tell whether the id is no number and no half of a word, either of which can be in a name by chance."""
        return not (self.part.isdecimal() or self.before[-1:].isalnum() or self.after[:1].isalnum())


def parts_in(names: Ids, parts: Ids) -> list[IdPart]:
    """Return each place where a name holds one of the parts, unless fewer than half of either side have one."""
    names, wanted = list(dict.fromkeys(names)), set(parts) - {""}
    step = 1 + min(len(names), len(wanted)) // SAMPLED_NAMES
    if not any(_parts_in_name(name, wanted) for name in names[::step]):
        return []
    most = min(len(names), len(wanted)) // 2
    hits = [hit for name in names for hit in _parts_in_name(name, wanted)]
    uses = Counter(hit.pattern for hit in hits)
    hits = [hit for hit in hits if hit.stands_alone or uses[hit.pattern] > max(most, 1)]
    found = {hit.part for hit in hits}
    if is_counter(list(wanted)) and not len(found) == len(wanted) == len(names):
        return []  # numbers from 0 would fit names from 1, all but one
    return hits if len(found) > most else []


def pairs_by_part(ids: Ids, listed: Ids) -> dict[str, str]:
    """Return the listed id that each id holds, or is held by. It is empty if any could pair in two ways."""
    if hits := parts_in(ids, listed):
        return _one_to_one([(hit.whole, hit.part) for hit in hits])
    if hits := parts_in(listed, ids):
        return _one_to_one([(hit.part, hit.whole) for hit in hits])
    ending = re.search(r"[\W_].*", commonprefix([name[::-1] for name in listed])[::-1])
    if not ending:
        return {}
    hits = parts_in(ids, [name.removesuffix(ending[0]) for name in listed])  # s01_counts.txt and s01.fastq
    return _one_to_one([(hit.whole, hit.part + ending[0]) for hit in hits if not hit.part.isdecimal()])


def _parts_in_name(name: str, wanted: set[str]) -> list[IdPart]:
    """Return the wanted ids in one name, except any that lies within a longer one."""
    if len(name) > LONGEST_ID:
        return []
    cuts = [0, *(run.end() for run in RUN.finditer(name))]
    spans = [(a, b) for a in cuts for b in cuts if a < b and name[a:b] in wanted]
    longest = [(a, b) for a, b in spans if sum(c <= a and b <= d for c, d in spans) == 1]
    return [IdPart(name[:a], name[a:b], name[b:]) for a, b in longest]


def _one_to_one(pairs: list[tuple[str, str]]) -> dict[str, str]:
    paired = dict(pairs)
    return paired if len(set(paired.values())) == len(set(pairs)) else {}

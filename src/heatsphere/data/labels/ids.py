"""Matching the samples' ids with a label file's, when one side has been rewritten by a tool."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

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


def patient_of(barcode: str) -> str:
    match = TCGA.match(barcode)
    return match[0] if match else barcode


def as_r_writes(name: str) -> str:
    """R's make.names, which read.csv applies to a header: `10a-1` becomes `X10a.1`."""
    name = re.sub(r"[^\w.]", ".", name)
    return name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}"


def without_suffix(name: str) -> str:
    """Without what a tool adds: `out/s1.sorted.bam` is `s1`."""
    bare = TOOL_SUFFIX.sub("", name)
    return as_r_writes(name if bare == name else bare.rpartition("/")[2])


SPELLINGS: dict[str, Callable[[str], str]] = {
    "as R rewrites them": as_r_writes,
    "without a suffix": without_suffix,
    "in another case": str.casefold,
}


@dataclass
class Matches:
    rows: list[list[int]]  # for each id, the listed ones that it matches
    loose: dict[str, list[str]] = field(default_factory=dict)  # the pairs that are not equal, by how they matched

    @property
    def count(self) -> int:
        return sum(map(bool, self.rows))


def match(ids: Ids, listed: Ids) -> Matches:
    """Equal ids match first. Another spelling counts only among those left over, and only if it is one of a kind."""
    rows_of = _places(listed)
    matches = Matches([rows_of.get(name, []) if name else [] for name in ids])
    for how, spell in SPELLINGS.items():
        left = [sample for sample, rows in enumerate(matches.rows) if not rows and ids[sample]]
        taken = {listed[rows[0]] for rows in matches.rows if rows}
        spare = [name for name in rows_of if name and name not in taken]
        if not (left and spare):
            break
        theirs = _places(map(spell, spare))
        for spelling, ours in _places(spell(ids[sample]) for sample in left).items():
            if len(ours) == 1 and len(theirs.get(spelling, [])) == 1:
                sample, name = left[ours[0]], spare[theirs[spelling][0]]
                matches.rows[sample] = rows_of[name]
                matches.loose.setdefault(how, []).append(f"{ids[sample]} = {name}")
    _match_barcodes(ids, listed, matches)
    return matches


def count_matches(ids: Ids, listed: Ids) -> int:
    return match(ids, listed).count


def are_listed(names: Ids, lists: Sequence[Ids]) -> bool:
    """Whether these all differ, and have most of their names in common with one of the lists."""
    if len(set(names)) < len(names):
        return False
    return any(2 * count_matches(names, listed) > min(len(names), len(listed)) for listed in lists)


def is_counter(ids: Ids) -> bool:
    """Whether these only number the rows, from 0 or 1."""
    return any(set(ids) == {str(number) for number in range(start, start + len(ids))} for start in (0, 1))


def _match_barcodes(ids: Ids, listed: Ids, matches: Matches) -> None:
    """A TCGA barcode names a patient, then a sample, then an aliquot, so two match if one starts the other."""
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


def _places(names: Iterable[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(name, []).append(place)
    return places

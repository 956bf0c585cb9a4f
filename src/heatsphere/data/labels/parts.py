"""Ids that hold other ids as a part, as `s01_counts.txt` holds `s01` and `GSM7_d2` holds `d2`."""

import re
from collections import Counter
from os.path import commonprefix
from typing import NamedTuple

from heatsphere.data.labels.ids import Ids, is_counter

RUN = re.compile(r"[^\W\d_]+|\d+|.")  # a part never cuts a word or a number, so s10 does not hold s1
GLANCE = 50  # names
LONGEST = 250  # characters of an id; the search would be slow in a column of prose


class Hit(NamedTuple):
    before: str
    part: str
    after: str

    @property
    def whole(self) -> str:
        return "".join(self)

    @property
    def pattern(self) -> str:
        return f"{self.before}*{self.after}"

    @property
    def stands_alone(self) -> bool:
        """A number, or the half of a word, can be in a name by chance."""
        return not (self.part.isdecimal() or self.before[-1:].isalnum() or self.after[:1].isalnum())


def hits_in(names: Ids, parts: Ids) -> list[Hit]:
    """Each place where a name holds one of the parts. There are none unless most names or most parts have one."""
    names, wanted = list(dict.fromkeys(names)), set(parts) - {""}
    step = 1 + min(len(names), len(wanted)) // GLANCE
    if not any(_hits(name, wanted) for name in names[::step]):
        return []
    most = min(len(names), len(wanted)) // 2
    hits = [hit for name in names for hit in _hits(name, wanted)]
    uses = Counter(hit.pattern for hit in hits)
    hits = [hit for hit in hits if hit.stands_alone or uses[hit.pattern] > max(most, 1)]
    found = {hit.part for hit in hits}
    if is_counter(list(wanted)) and not len(found) == len(wanted) == len(names):
        return []  # numbers from 0 would fit names from 1, all but one
    return hits if len(found) > most else []


def pairs_by_part(ids: Ids, listed: Ids) -> dict[str, str]:
    """The listed id for each id that holds it, or that it holds. Empty if any could be paired in two ways."""
    if hits := hits_in(ids, listed):
        return _one_to_one([(hit.whole, hit.part) for hit in hits])
    if hits := hits_in(listed, ids):
        return _one_to_one([(hit.part, hit.whole) for hit in hits])
    ending = re.search(r"[\W_].*", commonprefix([name[::-1] for name in listed])[::-1])
    if not ending:
        return {}
    hits = hits_in(ids, [name.removesuffix(ending[0]) for name in listed])  # s01_counts.txt and s01.fastq
    return _one_to_one([(hit.whole, hit.part + ending[0]) for hit in hits if not hit.part.isdecimal()])


def _hits(name: str, wanted: set[str]) -> list[Hit]:
    """Without a part that lies within a longer one."""
    if len(name) > LONGEST:
        return []
    cuts = [0, *(run.end() for run in RUN.finditer(name))]
    spans = [(a, b) for a in cuts for b in cuts if a < b and name[a:b] in wanted]
    longest = [(a, b) for a, b in spans if sum(c <= a and b <= d for c, d in spans) == 1]
    return [Hit(name[:a], name[a:b], name[b:]) for a, b in longest]


def _one_to_one(pairs: list[tuple[str, str]]) -> dict[str, str]:
    paired = dict(pairs)
    return paired if len(set(paired.values())) == len(set(pairs)) else {}

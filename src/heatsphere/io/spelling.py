"""Match two lists of names that may be spelt differently. Sample ids, features and classes are all matched here."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from heatsphere.notes import Notes

Key = TypeVar("Key", bound=Hashable)
UNMATCHED = -1
WHOLE = re.compile(r"\+?(-?(?:0|[1-9][0-9]*))(\.0+)?")
PADDED = re.compile(r"0*([0-9]+)(\.0+)?")
PUNCTUATION = re.compile(r"[\W_]+")
R_KEYWORD = re.compile("if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA")
AS_R_WRITES = "as R rewrites them"


def one_unicode_form(name: str) -> str:
    """Return a name in Unicode's form NFKC, without invisible characters. Raised and lowered ones stay as they are."""
    if name.isascii():
        return name
    visible = (letter for letter in name if unicodedata.category(letter) != "Cf")
    letters = (
        letter
        if unicodedata.decomposition(letter).startswith(("<super>", "<sub>"))
        else unicodedata.normalize("NFKC", letter)
        for letter in visible
    )
    return unicodedata.normalize("NFC", "".join(letters))


def as_r_writes(name: str) -> str:
    """Return a name as R's make.names rewrites it, which read.csv does to a header: `10a-1` becomes `X10a.1`."""
    name = one_unicode_form(name)
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    return prefix + re.sub(r"[^\w.]", ".", name) + ("." if R_KEYWORD.fullmatch(name) else "")


def _without_spaces(name: str) -> str:
    name = " ".join(name.split())
    return re.sub(r" ?([^\w ]|_) ?", r"\1", name) if " " in name else name


def _without_zeros(name: str) -> str:
    return number[1] if (number := PADDED.fullmatch(name)) else name


# Each of these is applied on top of those before it. The words complete "Features were matched ...".
SPELLINGS: dict[str, Callable[[str], str]] = {
    "in another Unicode form": one_unicode_form,
    "apart from their spaces": _without_spaces,
    "apart from a full stop at the end": lambda name: name.removesuffix(".") or name,
    "as numbers, apart from leading zeros": _without_zeros,
    "in another case": str.casefold,
}


def loosest_spelling(name: str) -> str:
    """Return what all the spellings of a name have in common, apart from R's."""
    for respell in SPELLINGS.values():
        name = respell(name)
    return name


class Renaming(NamedTuple):
    """Second names for both lists, such as the ids without their suffixes."""

    how: str  # completes "Features were matched ..."
    ours: Sequence[str]
    theirs: Sequence[str]


@dataclass
class NameMatches:
    """Where each of our names stands among theirs."""

    places: np.ndarray  # or UNMATCHED. No place occurs twice.
    loose: dict[str, list[str]] = field(default_factory=dict)  # the pairs that are not equal, by how they matched

    def report(self, notes: Notes, subject: str) -> None:
        """Note the pairs that are not equal. `subject` says what the names are, such as "Features"."""
        for how, pairs in self.loose.items():
            notes.list_items("info", f"{subject} were matched {how}", pairs)


def match_names(
    ours: Iterable[object], theirs: Iterable[object], renamings: Iterable[Renaming] = (), exactly: bool = False
) -> NameMatches:
    """Return the place of each of our names among theirs.

    Equal names match first, and those that are repeated match in their order. Unless `exactly` is set, the rest may
    then match in another spelling or through a renaming, but only one to one: a list that holds both `007` and `7`
    shows that its zeros matter, so neither matches `07`.
    """
    own, other = list(map(str, ours)), list(map(str, theirs))
    matches = NameMatches(np.full(len(own), UNMATCHED))
    free = {name: iter(places) for name, places in places_of(other).items()}
    matches.places[:] = [next(free[name], UNMATCHED) if name in free else UNMATCHED for name in own]
    taken = set(matches.places.tolist()) - {UNMATCHED}
    if exactly or len(taken) == min(len(own), len(other)):
        return matches
    for renaming in chain([Renaming("", own, other)], _numbered_by_r(own, other), renamings):
        for how, left, right in _alike(renaming, matches.places, taken):
            if len(taken) == min(len(own), len(other)):
                return matches
            is_one_name = len({own[place] for place in left}) == 1 or len({other[place] for place in right}) == 1
            if len(left) != len(right) or not is_one_name:
                continue
            for place, partner in zip(left, right, strict=True):
                if matches.places[place] == UNMATCHED and partner not in taken:
                    matches.places[place] = partner
                    taken.add(partner)
                    matches.loose.setdefault(renaming.how or how, []).append(f"{own[place]} = {other[partner]}")
    return matches


def one_spelling(names: np.ndarray, usual: Iterable[str] = ()) -> np.ndarray:
    """Return the names of classes or categories, with each spelt in one way.

    The Unicode forms of a word are always one name, and so are 1 and 1.0. The spelling in `usual` wins, or else the
    shortest. Any other name becomes the one in `usual` that `match_names` gives it.
    """
    usual = list(dict.fromkeys(map(str, usual)))
    first: dict[str, str] = {}
    spelt = {}
    for name in [*usual, *sorted(set(names).difference(usual), key=lambda name: (len(name), name))]:
        number = WHOLE.fullmatch(name)
        spelt[name] = first.setdefault(number[1] if number else one_unicode_form(name), name)
    spelt |= {name: name for name in usual}
    present = sorted({spelt[name] for name in set(names)} - {""})
    places = match_names(present, usual).places
    matched = {name: usual[place] for name, place in zip(present, places, strict=True) if place != UNMATCHED}
    return np.array([matched.get(spelt[name], spelt[name]) for name in names], dtype=object)


def changes(before: np.ndarray, after: np.ndarray) -> list[str]:
    """Return each respelling once, in the form `1.0 = 1`."""
    changed = before != after
    return sorted({f"{old} = {new}" for old, new in zip(before[changed], after[changed], strict=True)})


def places_of(names: Iterable[Key]) -> dict[Key, list[int]]:
    """Return all the places of each name."""
    places: dict[Key, list[int]] = {}
    for place, name in enumerate(names):
        places.setdefault(name, []).append(place)
    return places


def _alike(renaming: Renaming, places: np.ndarray, taken: set[int]) -> Iterator[tuple[str, list[int], list[int]]]:
    """Yield how some names are spelt alike, and their places in each list. The closest spellings come first."""
    _, own, other = renaming
    # Respelling is slow, so it is kept for the few names that could lead to a new match.
    wanted = {outline(own[place]) for place in np.flatnonzero(places == UNMATCHED).tolist()}
    wanted &= {outline(name) for place, name in enumerate(other) if place not in taken}
    if not wanted:
        return
    ours, theirs = (
        {p: name for p, name in enumerate(names) if name and outline(name) in wanted} for names in (own, other)
    )
    left, right = ours, theirs
    yield from _equal("", left, right)
    for how, respell in SPELLINGS.items():
        if (respelt := (_respelt(left, respell), _respelt(right, respell))) != (left, right):
            left, right = respelt
            yield from _equal(how, left, right)
    # R wrote only one of the lists. To rewrite both would make CD4+ equal CD4-.
    left, right = (
        {p: new for p, name in side.items() if (new := as_r_writes(name)) != name} for side in (ours, theirs)
    )
    for respell in (one_unicode_form, _without_case_or_zeros):
        yield from _equal(AS_R_WRITES, _respelt(ours, respell), _respelt(right, respell))
        yield from _equal(AS_R_WRITES, _respelt(left, respell), _respelt(theirs, respell))


def _without_case_or_zeros(written_by_r: str) -> str:
    return re.sub(r"^x0+(?=[0-9]+$)", "x", one_unicode_form(written_by_r).casefold())


def outline(name: str) -> str:
    """Return a name without anything that a spelling can change. Names whose outlines differ never match."""
    letters = PUNCTUATION.sub("", _without_zeros(one_unicode_form(name).casefold().strip(". ")))
    return letters.lstrip("x").lstrip("0")


def _respelt(names: dict[int, str], respell: Callable[[str], str]) -> dict[int, str]:
    return {place: respell(name) for place, name in names.items()}


def _equal(how: str, ours: dict[int, str], theirs: dict[int, str]) -> Iterator[tuple[str, list[int], list[int]]]:
    """Yield `how` with the places of each name that both lists hold."""
    own, other, among_theirs = list(ours), list(theirs), places_of(theirs.values())
    for name, places in places_of(ours.values()).items():
        if name in among_theirs:
            yield how, [own[place] for place in places], [other[place] for place in among_theirs[name]]


def _numbered_by_r(ours: list[str], theirs: list[str]) -> Iterator[Renaming]:
    """Yield either list with its repeated names numbered as R numbers them: a, a.1, a.2."""
    if (numbered := _numbered_like(theirs, ours)) != theirs:
        yield Renaming(AS_R_WRITES, ours, numbered)
    if (numbered := _numbered_like(ours, theirs)) != ours:
        yield Renaming(AS_R_WRITES, numbered, theirs)


def _numbered_like(names: list[str], written_by_r: list[str]) -> list[str]:
    """Return the names with their repeats numbered.

    R also numbers different names that it rewrites alike, such as `a-b` and `a b`. Only their order tells which is
    which, so they are numbered only if R's list holds all the names in this very order.
    """
    if not any(name.endswith(".1") for name in written_by_r):
        return names
    rewritten = list(map(as_r_writes, names))
    rewritten = _make_unique(rewritten, sorted(range(len(names)), key=lambda place: rewritten[place] != names[place]))
    expected = set(rewritten)
    if [name for name in written_by_r if name in expected] == rewritten:
        return rewritten
    return _make_unique(names, range(len(names)))


def _make_unique(names: list[str], order: Iterable[int]) -> list[str]:
    """Return the names as R's make.unique does, when it meets them in this order."""
    unique, used, last = list(names), set(names), dict[str, int]()
    for place in order:
        name = names[place]
        while name in last and unique[place] in used:
            last[name] += 1
            unique[place] = f"{name}.{last[name]}"
        last.setdefault(name, 0)
        used.add(unique[place])
    return unique

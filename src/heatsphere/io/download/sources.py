"""The table of sources: which of its files a data set needs, and the check that a file is the one it lists."""

import csv
import hashlib
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from heatsphere.checksums import digest_of, digest_of_lines
from heatsphere.errors import InputError, no_such
from heatsphere.io.download.http import Unavailable
from heatsphere.io.files import walk
from heatsphere.locations import is_remote
from heatsphere.notes import Notes
from heatsphere.settings.reading import Reading

WORD = re.compile(r"[^\W_]+")


@dataclass
class Source:
    """One file that can be fetched."""

    file: str  # its path in the cache, and in a mirror
    urls: list[str] = field(default_factory=list)
    size: int | None = None
    checksum: str = ""
    algorithm: str = "sha256"
    members: dict[str, int] = field(default_factory=dict)  # for an archive checked by content: the files of each class
    licence: str = ""
    credit: str = ""
    label: str = ""  # for a file that holds one sample: its class

    def __post_init__(self) -> None:
        path = PurePosixPath(self.file)
        if path.is_absolute() or ".." in path.parts or "\\" in self.file:
            raise InputError(f"the source {self.file!r} would lie outside the download cache")
        self.checksum = self.checksum.strip().lower()

    def provenance(self, origin: str) -> dict[str, str]:
        """Return this file's entry in provenance.json."""
        entry = {"file": self.file, "origin": origin, self.algorithm: self.checksum}
        if self.licence:
            entry["licence"] = self.licence
        if self.credit:
            entry["credit"] = self.credit
        return entry

    def verify(self, path: Path) -> str | None:
        """Raise `Unavailable` if the file at `path` is not this one. Return a warning if it is doubtful."""
        with path.open("rb") as stream:
            start = stream.read(200).lstrip().lower()
        if start.startswith((b"<!doctype html", b"<html")) and not self.file.endswith(".html"):
            raise Unavailable("an HTML page, not the file")
        size = path.stat().st_size
        if self.size is not None and size != self.size:
            raise Unavailable(f"{size:,} bytes, not {self.size:,}, so the checksum cannot match")
        if self.members:
            return self._verify_members(path)
        found = digest_of(path, self.algorithm)
        if found != self.checksum:
            raise Unavailable(f"wrong checksum: {self.algorithm} {found[:12]}, not {self.checksum[:12]}")
        return None

    def _verify_members(self, path: Path) -> str | None:
        """Verify an archive by its files at <top>/<class>/..., since its packing differs from copy to copy."""
        digests = {}
        try:
            for file in walk(path, Notes()):
                if set(file.path.parts[1:2]) & set(self.members):
                    digests[file.name.removeprefix(f"{path}:")] = hashlib.sha256(file.data).hexdigest()
        except InputError:
            raise Unavailable("a damaged archive") from None
        counts = Counter(PurePosixPath(name).parts[1] for name in digests)
        if counts != self.members:
            raise Unavailable(f"an archive with {dict(counts)} files, not {self.members}")
        if digest_of_lines(digests) != self.checksum:
            return f"{self.file} has the expected number of files in each class, but their content digest differs."
        return None


def read_sources(path: Path) -> list[Source]:
    """Read a table of sources. A file's further rows add URLs, to be tried in order."""
    sources: dict[str, Source] = {}
    with path.open(encoding="utf-8-sig", newline="") as stream:
        for number, row in enumerate(csv.DictReader(stream, delimiter="\t", restval=""), 2):
            try:
                source = sources.setdefault(row["file"], _source_in(row))
                source.urls.append(row["url"])
            except (KeyError, ValueError) as error:
                raise InputError(f"{path}, line {number}: expected file, url, bytes and sha256 ({error})") from None
            source.licence = source.licence or row.get("licence", "")
            source.credit = source.credit or row.get("credit", "")
    return list(sources.values())


def _source_in(row: dict[str, str]) -> Source:
    """Return the file that a row describes, as yet without URLs."""
    pairs = [pair.split("=") for pair in row.get("members", "").split(",") if pair]
    return Source(
        file=row["file"],
        size=int(row["bytes"]) if row.get("bytes") else None,
        checksum=row["sha256"],
        members={name: int(count) for name, count in pairs},
        label=row.get("class", ""),
    )


def named_in(table: list[Source], name: str) -> list[Source]:
    """Return the file of this name, or the files in the folder of this name. The name may start with `source:`."""
    name = name.removeprefix("source:").rstrip("/")
    return [source for source in table if source.file == name or source.file.startswith(f"{name}/")]


def needed_sources(table: list[Source], name: str, settings: Reading) -> list[Source]:
    """Return the files behind `source:NAME` that a data set reads.

    Of a folder whose files each have a class, such as a stock's sector, only those of the data set's `classes` are
    needed. A label file of the user's own may assign other classes, so there the files that it names are needed.
    """
    sources = named_in(table, name)
    if len(sources) < 2 or not all(source.label for source in sources):
        return sources
    if settings.labels and not is_remote(settings.labels):
        return _mentioned_in(Path(settings.labels).expanduser(), sources) or sources
    if settings.label_pattern or not settings.classes:
        return sources
    known = sorted({source.label for source in sources})
    for wanted in settings.classes:
        if wanted not in known:
            raise InputError(f"{name} has ", *no_such("class", wanted, "classes", known))
    return [source for source in sources if source.label in settings.classes]


def _mentioned_in(label_file: Path, sources: list[Source]) -> list[Source]:
    """Return the sources whose name's first word is in the label file, or none if the file is not plain text.

    The first word covers every spelling of a name, such as BRK-B and BRK.B. A few files too many do no harm.
    """
    try:
        words = set(WORD.findall(label_file.read_text(encoding="utf-8").upper()))
    except (OSError, UnicodeError):
        return []
    return [source for source in sources if words.issuperset(WORD.findall(Path(source.file).name.upper())[:1])]

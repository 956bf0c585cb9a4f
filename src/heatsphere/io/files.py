"""Bytes and text from files, folders and archives. Archives are read in memory, never extracted."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from os.path import abspath, commonpath
from pathlib import Path, PurePosixPath
from typing import IO, Any

from heatsphere import limits
from heatsphere.errors import InputError, Key, listing
from heatsphere.notes import Notes
from heatsphere.storage import refuse_pipe

COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# These lie beside the counts, and are too large to unpack for a glance.
READS = re.compile(r"\.(bam|bai|cram|crai|bw|bigwig|cloupe|(fastq|fq|sam)(\.gz|\.bz2)?)$", re.IGNORECASE)
CHUNK = 2**26
HEAD = 2**20  # bytes that are read to recognise a format
MATRIX_MARKET = re.compile(r"(.*?)(matrix|counts?)?\.mtx(\.gz)?", re.IGNORECASE)
MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
FENCE = re.compile(r"```\w*\s*")
STRAY = re.compile("[\udc80-\udcff]")


@dataclass
class File:
    """A file on the disk, or a member of an archive."""

    name: str  # for messages
    path: PurePosixPath  # within its folder or archive, less any .gz
    content: bytes | Path  # a large plain file stays on the disk

    @property
    def data(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    @cached_property
    def head(self) -> bytes:
        """Return the first bytes, which are enough to recognise a format."""
        with self.open() as stream:
            return stream.read(HEAD)

    @property
    def start(self) -> bytes:
        """Return the `ascii_prefix` of the whole head."""
        return self.ascii_prefix(HEAD)

    def ascii_prefix(self, size: int) -> bytes:
        """Return the first bytes as ASCII would spell them, whatever the encoding, without leading blanks."""
        return self.head[:size].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").lstrip().replace(b"\r", b"\n")

    def open(self) -> IO[bytes]:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")


def walk(path: Path, notes: Notes) -> Iterator[File]:
    """Yield the files of a folder or an archive, or else the file itself, decompressed."""
    hidden, reads = [], []
    total = 0
    with _errors_naming(path):
        for name, inner, size, read in _entries(path):
            if any(part.startswith((".", "~$", "__MACOSX")) for part in inner.parts) and name != str(path):
                hidden.append(inner)
                continue
            if READS.search(inner.name) and name != str(path):
                reads.append(inner)
                continue
            limits.check_limit(path, total + size, limits.MAX_BYTES, "bytes unpacked")
            with _errors_naming(name):
                content = read()
                if isinstance(content, bytes):
                    content = _decompress(name, content, total)
                    size = len(content)
            total += size
            yield File(name, inner.with_suffix("") if inner.suffix in (".gz", ".bz2", ".xz") else inner, content)
    notes.list_items("info", f"{path.name}: hidden files were passed over", sorted(hidden))
    notes.list_items("info", f"{path.name}: files of sequence reads were passed over", sorted(reads))


def read_one(path: Path, notes: Notes) -> File:
    """Return the only file at this path, which may be compressed or lie in an archive."""
    files = list(walk(path, notes))
    if len(files) != 1:
        raise InputError(f"{path}: expected one file, and found {len(files)}: {listing(f.path for f in files)}")
    return files[0]


def tenx_lists(matrix: Path) -> list[Path]:
    """Return the lists of barcodes and of features that lie beside a Matrix Market file."""
    if not (MATRIX_MARKET.fullmatch(matrix.name) and matrix.is_file()):
        return []
    return sorted(path for path in matrix.parent.iterdir() if is_list_of(matrix.name, path.name))


def is_list_of(matrix: str, name: str) -> bool:
    """Return whether a file's name is that of a matrix's barcodes or features. GEO gives the three one prefix."""
    named = MATRIX_MARKET.fullmatch(matrix)
    if not named:
        return False
    return bool(re.fullmatch(rf"{re.escape(named[1])}[._-]?(barcodes|features|genes)\.(tsv|txt)(\.gz)?", name))


def relative_names(paths: Sequence[Path]) -> list[str]:
    """Return each path as it is below the folder that holds them all."""
    whole = [Path(abspath(path)) for path in paths]  # noqa: PTH100  (a link keeps its own name)
    top = commonpath([path.parent for path in whole])
    return [path.relative_to(top).as_posix() for path in whole]


def short_names(paths: Sequence[Path]) -> list[str]:
    """Return the paths below their common folder, without their extensions if they still differ."""
    names = relative_names(paths)
    stems = [name.removesuffix("".join(Path(name).suffixes)) for name in names]
    return stems if len(set(stems)) == len(stems) else names


def _entries(path: Path) -> Iterator[tuple[str, PurePosixPath, int, Callable[[], bytes | Path]]]:
    """Yield each file's name for messages, its path within the input, its size, and a function that reads it."""
    refuse_pipe(path)
    if path.is_dir():
        for folder, _, names in sorted(os.walk(path, followlinks=True)):
            for file in (Path(folder, name) for name in sorted(names)):
                yield str(file), PurePosixPath(file.relative_to(path)), file.stat().st_size, partial(_load, file)
    elif zipfile.is_zipfile(path) and not _is_workbook(path):
        with zipfile.ZipFile(path) as archive:
            members = _without_provenance([member for member in archive.infolist() if not member.is_dir()])
            limits.check_limit(path, sum(m.file_size for m in members), limits.MAX_BYTES, "bytes unpacked")
            for member in members:
                inner = PurePosixPath(member.filename.replace("\\", "/"))
                yield f"{path}:{inner}", inner, member.file_size, partial(archive.read, member)
    elif _is_tar(path):
        with tarfile.open(path) as tar:
            for entry in tar:
                stream = tar.extractfile(entry) if entry.isfile() or entry.islnk() else None
                if stream:
                    yield f"{path}:{entry.name}", PurePosixPath(entry.name), entry.size, stream.read
                elif not entry.isdir():
                    raise InputError(f"{path}:{entry.name} is a link or a device; pack the file itself (tar -h)")
            while tar.fileobj and tar.fileobj.read(CHUNK):  # gzip checks its sum only at the very end
                pass
    else:
        yield str(path), PurePosixPath(path.name), path.stat().st_size, partial(_load, path)


def _without_provenance(members: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    """Return only the data folder of a QIIME 2 artifact, or every member of any other zip file."""
    is_artifact = any(re.fullmatch(r"[^/]+/provenance/metadata\.yaml", member.filename) for member in members)
    return [member for member in members if not is_artifact or re.match(r"[^/]+/data/", member.filename)]


def _load(path: Path) -> bytes | Path:
    """Return a file's bytes, or just its path if it is large and not compressed."""
    refuse_pipe(path)
    with path.open("rb") as stream:
        head = stream.read(HEAD)
        if len(head) < HEAD:
            return head
    return path.read_bytes() if _opener(head) else path


def _is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _is_tar(path: Path) -> bool:
    """Return whether a file, compressed or not, starts with the header of a tar archive."""
    with path.open("rb") as stream:
        opener = _opener(stream.read(10))
        stream.seek(0)
        head = (opener(stream) if opener else stream).read(512)
    try:
        tarfile.TarInfo.frombuf(head, "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return False
    return True


def _opener(data: bytes) -> Callable[[Any], Any] | None:
    """Return the function that opens these compressed bytes, or None if they are not compressed."""
    return next((opener for magic, opener in COMPRESSIONS.items() if re.match(magic, data)), None)


def _decompress(name: str, data: bytes, already: int) -> bytes:
    """Return the bytes unpacked. `already` counts the bytes of the same input that came before them."""
    opener = _opener(data)
    if not opener:
        return data
    stream = opener(io.BytesIO(data))
    head = stream.read(CHUNK)
    size = 0
    more = len(head)
    while more:  # measure a large file before holding it
        size += more
        limits.check_limit(name, already + size, limits.MAX_BYTES, "bytes unpacked")
        more = len(stream.read(CHUNK))
    return head if size == len(head) else opener(io.BytesIO(data)).read()


@contextmanager
def _errors_naming(name: object) -> Iterator[None]:
    """Turn a failure to read into an InputError that names the file."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{error.filename}: no such file or folder") from None
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError) as error:
        raise InputError(f"{name}: cannot be read; it may be damaged or cut short ({error})") from None


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the NUL bytes of unmarked UTF-16, or else None."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(len(data[:400]) // 6, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(file: File, encoding: str | None, notes: Notes) -> str:
    """Return a file's text, with Unix line ends. Unmarked text that is not UTF-8 is read as Windows-1252."""
    data = file.data
    stated = marked_encoding(data) or encoding
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if stated:
            origin = (", as its start says.",) if marked_encoding(data) else (" (see ", Key("encoding"), ")")
            raise InputError(f"{file.name}, line {line}: not valid {stated}", *origin) from None
        text = windows_1252(data)
        guess = f"{file.path.name}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, set "
        notes.say("warning", guess, Key("encoding"), ".")
    if "\0" in text[:10_000]:
        raise InputError(f"{file.name}: not a text file, nor in another format that heatsphere reads")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_lines(file: File, encoding: str | None, notes: Notes) -> list[str]:
    """Return the lines of a file's text. Plain UTF-8 is never held whole, which would double the memory."""
    may_be_utf8 = not (encoding or marked_encoding(file.head) or b"\0" in file.head or b"\r\r\n" in file.head)
    if may_be_utf8:
        with suppress(UnicodeDecodeError), io.TextIOWrapper(file.open(), encoding="utf-8") as stream:
            return _without_fence([line.rstrip("\n\x1a") for line in stream] or [""])
    return _without_fence(decode(file, encoding, notes).split("\n"))


def _without_fence(lines: list[str]) -> list[str]:
    """Blank the two lines of a Markdown code fence around the whole text. The other lines keep their numbers."""
    numbers = range(len(lines))
    first, last = (next((n for n in order if lines[n].strip()), 0) for order in (numbers, reversed(numbers)))
    if FENCE.fullmatch(lines[first]) and FENCE.fullmatch(lines[last]):
        lines[first] = lines[last] = ""
    return lines


def windows_1252(data: bytes) -> str:
    """Decode bytes as Windows-1252. In a file that is mostly UTF-8, only the stray bytes are read this way."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(STRAY.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * stray:
        return STRAY.sub(lambda match: windows_1252(match[0].encode("utf-8", "surrogateescape")), text)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:  # five bytes have no meaning there; Latin-1 keeps them distinct
        return data.decode("latin-1")

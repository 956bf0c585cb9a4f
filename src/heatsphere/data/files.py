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
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

from heatsphere import limits
from heatsphere.errors import InputError, Key, listing
from heatsphere.notes import Notes

Inputs: TypeAlias = Mapping[str, Sequence[Path]]
COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
STRAY = re.compile("[\udc80-\udcff]")
CHUNK = 2**26


@dataclass
class File:
    name: str  # for messages
    path: PurePosixPath  # within its folder or archive, less any .gz
    data: bytes


def walk(path: Path, notes: Notes) -> Iterator[File]:
    """The files of a folder or an archive, or the file itself, decompressed."""
    hidden, total = [], 0
    with _naming(path):
        for name, inner, size, read in _entries(path):
            if any(part.startswith((".", "~$", "__MACOSX")) for part in inner.parts) and name != str(path):
                hidden.append(inner)
                continue
            limits.check_limit(path, total + size, limits.MAX_BYTES, "bytes unpacked")
            with _naming(name):
                data = _decompress(name, read(), total)
            total += len(data)
            yield File(name, inner.with_suffix("") if inner.suffix in (".gz", ".bz2", ".xz") else inner, data)
    notes.about("info", f"{path.name}: hidden files were passed over", sorted(hidden))


def read_one(path: Path, notes: Notes) -> File:
    files = list(walk(path, notes))
    if len(files) != 1:
        raise InputError(f"{path}: expected one file, and found {len(files)}: {listing(f.path for f in files)}")
    return files[0]


def marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the NUL bytes of unmarked UTF-16."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(len(data[:400]) // 6, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(file: File, encoding: str | None, notes: Notes) -> str:
    """Text with \\n line ends. Where nothing says otherwise and it is not UTF-8, Windows-1252, with a warning."""
    stated = marked_encoding(file.data) or encoding
    try:
        text = file.data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        line = file.data.count(b"\n", 0, error.start) + 1
        if stated:
            raise InputError(f"{file.name}, line {line}: not valid {stated}; set ", Key("encoding")) from None
        text = windows_1252(file.data)
        notes.say(
            "warning",
            f"{file.path.name}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, set `encoding`.",
        )
    if "\0" in text[:10_000]:
        raise InputError(f"{file.name}: not a text file. For an old .xls workbook, save it as .xlsx or CSV.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def windows_1252(data: bytes) -> str:
    """In a file that is mostly UTF-8, only the stray bytes are read this way."""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(STRAY.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * stray:
        return STRAY.sub(lambda match: windows_1252(match[0].encode("utf-8", "surrogateescape")), text)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:  # five bytes have no meaning there; Latin-1 keeps them distinct
        return data.decode("latin-1")


def _entries(path: Path) -> Iterator[tuple[str, PurePosixPath, int, Callable[[], bytes]]]:
    if path.is_dir():
        for folder, _, names in sorted(os.walk(path, followlinks=True)):
            for file in (Path(folder, name) for name in sorted(names)):
                yield str(file), PurePosixPath(file.relative_to(path)), file.stat().st_size, file.read_bytes
    elif zipfile.is_zipfile(path) and not _is_workbook(path):
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            limits.check_limit(path, sum(m.file_size for m in members), limits.MAX_BYTES, "bytes unpacked")
            for member in members:
                inner = PurePosixPath(member.filename.replace("\\", "/"))
                yield f"{path}:{inner}", inner, member.file_size, lambda: archive.read(member)  # noqa: B023
    elif _is_tar(path):
        with tarfile.open(path) as tar:
            for entry in tar:
                if (entry.isfile() or entry.islnk()) and (stream := tar.extractfile(entry)):
                    yield f"{path}:{entry.name}", PurePosixPath(entry.name), entry.size, stream.read
                elif not entry.isdir():
                    raise InputError(f"{path}:{entry.name} is a link or a device; pack the file itself (tar -h)")
            while tar.fileobj and tar.fileobj.read(CHUNK):  # gzip checks its sum only at the very end
                pass
    else:
        yield str(path), PurePosixPath(path.name), path.stat().st_size, path.read_bytes


def _is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _is_tar(path: Path) -> bool:
    with path.open("rb") as stream:
        opener = _opener(stream.read(8))
        stream.seek(0)
        head = (opener(stream) if opener else stream).read(512)
    try:
        tarfile.TarInfo.frombuf(head, "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return False
    return True


def _opener(data: bytes) -> Callable[[Any], Any] | None:
    return next((opener for magic, opener in COMPRESSIONS.items() if data.startswith(magic)), None)


def _decompress(name: str, data: bytes, already: int) -> bytes:
    if not (opener := _opener(data)):
        return data
    stream = opener(io.BytesIO(data))
    head = stream.read(CHUNK)
    size, more = 0, len(head)
    while more:  # measure a large file before holding it
        size += more
        limits.check_limit(name, already + size, limits.MAX_BYTES, "bytes unpacked")
        more = len(stream.read(CHUNK))
    return head if size == len(head) else opener(io.BytesIO(data)).read()


@contextmanager
def _naming(name: object) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{error.filename}: no such file or folder") from None
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError) as error:
        raise InputError(f"{name}: cannot be read; it may be damaged or cut short ({error})") from None

"""Text from bytes, in whatever encoding and with whatever line ends."""

import codecs
import io
import re
from contextlib import suppress

from heatsphere.data.files import File
from heatsphere.errors import InputError, Key
from heatsphere.notes import Notes

MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
STRAY = re.compile("[\udc80-\udcff]")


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
    data = file.data
    stated = marked_encoding(data) or encoding
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if stated:
            raise InputError(f"{file.name}, line {line}: not valid {stated}; set ", Key("encoding")) from None
        text = windows_1252(data)
        guess = f"{file.path.name}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, set "
        notes.say("warning", guess, Key("encoding"), ".")
    if "\0" in text[:10_000]:
        raise InputError(f"{file.name}: not a text file, nor in another format that heatsphere reads")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_lines(file: File, encoding: str | None, notes: Notes) -> list[str]:
    """The lines of `decode`. Plain UTF-8 is never held whole, which would double the memory."""
    plain = not (encoding or marked_encoding(file.head) or b"\0" in file.head or b"\r\r\n" in file.head)
    if plain:
        with suppress(UnicodeDecodeError), io.TextIOWrapper(file.open(), encoding="utf-8") as stream:
            return [line.rstrip("\n\x1a") for line in stream] or [""]
    return decode(file, encoding, notes).split("\n")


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

"""Kind `text`: word counts of HTML or plain documents, with a subfolder for each class."""

import multiprocessing
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import regex
from bs4 import BeautifulSoup
from bs4.dammit import EncodingDetector
from nltk.tokenize import wordpunct_tokenize

from heatsphere.data.dataset import Dataset, count_matrix, texts
from heatsphere.data.files import File, Inputs, marked_encoding, walk, windows_1252
from heatsphere.errors import InputError, Key, counted, listing, suggestion
from heatsphere.notes import Notes, printable
from heatsphere.settings.reading import TextReading

# A block of MIME headers up to the first blank line. Real ones hold broken lines, so only its start is checked.
HEADERS = re.compile(
    r"\A(HTTP/\d|(MIME-Version|Date|Server|Content-\w+|Last-Modified|From|Path|Received|Return-Path|Subject|"
    r"Newsgroups|Xref|Message-ID):).*\n[\w-]+:.*\n((?![ \t]*[\n<]).*\n)*?[ \t]*\n",
    re.IGNORECASE,
)
HTML = re.compile(r"<(!doctype html|html|head|body|title|h[1-6]|a href|/p>|br ?/?>|/div>)", re.IGNORECASE)
WORD = regex.compile(r"[\p{L}\p{N}][\p{L}\p{N}\p{M}\u200c\u200d]*")
UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}]+")
NOT_TEXT = (b"%PDF", b"PK\x03\x04", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"\xd0\xcf\x11\xe0")


class Document(NamedTuple):
    counts: Counter[str]
    guessed: bool  # its encoding
    headed: bool


def read(inputs: Inputs, settings: TextReading, threads: int = 1) -> Dataset:
    notes, root = Notes(), inputs["path"][0]
    files = sorted(walk(root, notes), key=lambda file: str(file.path))
    notes.about("dropped", "Files that are not text", (f.path for f in files if f.data.startswith(NOT_TEXT)))
    files = [file for file in files if not file.data.startswith(NOT_TEXT)]
    depth = _class_depth(files, settings.classes)
    notes.about("dropped", "Files outside the class folders", (f.path for f in files if len(f.path.parts) <= depth + 1))
    files = [file for file in files if len(file.path.parts) > depth + 1]
    found = Counter(file.path.parts[depth] for file in files)
    if not found:
        raise InputError(f"{root}: no documents. It should hold a subfolder of files for each class.")
    for name in settings.classes or []:
        if name not in found:
            raise InputError(
                f"{root}: no subfolder {name!r}, which ", Key("classes"), f" names. {suggestion(name, found)}"
            )
    unwanted = [name for name in found if name not in (settings.classes or found)]
    if unwanted:
        notes.say("info", f"Classes not asked for: {listing((f'{k} ({found[k]:,})' for k in unwanted), 20)}.")
    files = [file for file in files if file.path.parts[depth] not in unwanted]

    count = partial(count_words, encoding=settings.encoding, keep_headers=settings.keep_headers)
    if threads > 1 and len(files) > 500 and multiprocessing.get_all_start_methods()[0] != "spawn":
        with ProcessPoolExecutor(threads, mp_context=multiprocessing.get_context("fork")) as pool:
            parsed = list(pool.map(count, files, chunksize=50))
    else:
        parsed = [count(file) for file in files]
    ids = texts(printable("/".join(file.path.parts[depth:])) for file in files)
    guessed = (name for name, document in zip(ids, parsed, strict=True) if document.guessed)
    notes.about("warning", "Not UTF-8, so read as Windows-1252; `encoding` sets another", guessed)
    if headed := sum(document.headed for document in parsed):
        fate = "kept" if settings.keep_headers else "removed"
        notes.say("info", f"The MIME headers of {counted(headed, 'document')} were {fate}; see `keep_headers`.")
    X, words = count_matrix([document.counts for document in parsed])
    return Dataset(X, ids, words, texts(name.split("/")[0] for name in ids), notes=notes)


def _class_depth(files: Sequence[File], classes: list[str] | None) -> int:
    """How many folders wrap the class folders, as the top folder of an archive does."""
    depth = 0
    while len(names := {f.path.parts[depth] for f in files if len(f.path.parts) > depth + 1}) == 1:
        if names & set(classes or []) or not any(len(file.path.parts) > depth + 2 for file in files):
            break
        depth += 1
    return depth


def count_words(file: File, encoding: str | None, keep_headers: bool) -> Document:
    """Section S1's recipe: lower case, letters and digits only, each digit as #."""
    text, guessed = _decode(file, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    had_headers = HEADERS.match(text)
    suffix = file.path.suffix.lower()
    is_html = suffix in (".html", ".htm", ".xhtml") or (suffix != ".txt" and HTML.search(text))
    if had_headers and not keep_headers:
        text = text[had_headers.end() :]
    if is_html or (had_headers and "text/html" in had_headers[0].lower()):
        with warnings.catch_warnings(action="ignore"):  # about pages that look like XML or like a URL
            text = BeautifulSoup(text, "lxml").get_text(" ")
    counts: Counter[str] = Counter()
    for token, times in Counter(wordpunct_tokenize(unicodedata.normalize("NFC", text.lower()))).items():
        for word in _words(token):
            counts[word] += times
    return Document(counts, guessed, bool(had_headers))


@cache
def _words(token: str) -> tuple[str, ...]:
    """Scripts that put no spaces between words are counted as overlapping pairs of characters."""
    if not WORD.fullmatch(token):
        return ()
    words = [re.sub(r"\d", "#", part) for part in UNSPACED.split(token) if part]
    for run in UNSPACED.findall(token):
        characters = regex.findall(r"\X", run)
        words += ["".join(characters[i : i + 2]) for i in range(max(len(characters) - 1, 1))]
    return tuple(words)


def _decode(file: File, encoding: str | None) -> tuple[str, bool]:
    declared = EncodingDetector.find_declared_encoding(file.data, is_html=True)
    for candidate in (marked_encoding(file.data), "utf-8", encoding, declared):
        with suppress(UnicodeError, LookupError):
            if candidate:
                return file.data.decode(candidate), False
    if encoding:
        raise InputError(f"{file.name}: neither UTF-8 nor {encoding}; check ", Key("encoding"))
    return windows_1252(file.data), True

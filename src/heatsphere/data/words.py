"""Count the words of a document as in the paper's section S1: Beautiful Soup reads a page, and NLTK splits its text.

Stop words are removed first, then the other words are stemmed, and then n-grams are formed of what is left.
"""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import regex
from bs4 import BeautifulSoup, UnusualUsageWarning
from bs4.dammit import EncodingDetector
from nltk import SnowballStemmer, ngrams, wordpunct_tokenize

from heatsphere.errors import InputError, Key
from heatsphere.io.files import File, decode, marked_encoding, walk, windows_1252
from heatsphere.notes import Notes
from heatsphere.storage import refuse_pipe

FIELDS = (
    r"MIME-Version|Date|Server|Content-\w+|Last-Modified|From|Path|Received|Return-Path|Subject|"
    r"Newsgroups|Xref|Message-ID"
)
# A block of MIME headers up to the first blank line. A web page's can hold broken lines, so only its start is checked.
LOOSE_HEADERS = re.compile(rf"(HTTP/\d|({FIELDS}):).*\n[\w-]+:.*\n((?![ \t]*[\n<]).*\n)*?[ \t]*\n", re.IGNORECASE)
# Mail can start with any field, or with an mbox's From line, and folds a long field onto indented lines.
MAIL_HEADERS = re.compile(r"(From \S.*\n)?([!-9;-~]+:.*\n([ \t]+\S.*\n)*){2,}([ \t]*\n|\Z)")
MAIL_FIELD = re.compile(rf"^({FIELDS}|To|Lines|Organization):", re.IGNORECASE | re.MULTILINE)
HTML = re.compile(r"<(!doctype html|html|head|body|title|h[1-6]|a href|/p>|br ?/?>|/div>)", re.IGNORECASE)
WORD = regex.compile(r"[\p{L}\p{N}][\p{L}\p{N}\p{M}\u200c\u200d]*")
UNSPACED_LETTER = r"[\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}]"
UNSPACED = regex.compile(f"{UNSPACED_LETTER}+")
SPACED_LETTER = rf"[\w--{UNSPACED_LETTER}]"
# Anywhere but inside a word. In a script without spaces, a word can end after any character.
WORD_EDGE = rf"(?:(?<!{SPACED_LETTER})|(?!{SPACED_LETTER}))(?!\p{{M}})"
# scikit-learn's list has no contractions, and would leave the "don" and the "t" of "don't".
CONTRACTIONS = (
    "'d 'll 'm 're 's 've ain't aren't can't couldn't didn't doesn't don't hadn't hasn't haven't isn't mightn't "
    "mustn't needn't shan't shouldn't wasn't weren't won't wouldn't"
)
COMMENT = re.compile(r"(^#+ |\|).*", re.MULTILINE)  # Snowball's lists use the bar; #### alone is a number
ENTRY = re.compile(r'[^\s,;"]+')


@dataclass(frozen=True)
class TextRecipe:
    """How a document becomes counts. The fields are the settings of the same names, with the stop words listed."""

    keep_headers: bool = False
    stop_words: tuple[str, ...] = ()
    stem: str | None = None
    ngrams: int = 1


class Document(NamedTuple):
    """The count of each word and n-gram of a document, and what the user should know about its reading."""

    counts: Counter[str]
    encoding_was_guessed: bool
    has_headers: bool


def count_file(file: File, encoding: str | None, recipe: TextRecipe) -> Document:
    """Decode a file and count its words."""
    text, encoding_was_guessed = _decode(file, encoding)
    document = count_words(text, recipe, file.path.suffix.lower())
    return document._replace(encoding_was_guessed=encoding_was_guessed)


def count_words(text: str, recipe: TextRecipe, suffix: str = "") -> Document:
    """Count the words of a text or a web page, in lower case and with each digit as #. `suffix` is its file's."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    headers = _headers(text)
    is_html = suffix in (".html", ".htm", ".xhtml") or (suffix != ".txt" and HTML.search(text))
    if not recipe.keep_headers:
        text = text[len(headers) :]
    if is_html or "text/html" in headers.lower():
        text = _visible_text(text)
    words_of = _analyzer(recipe.stop_words, recipe.stem)
    words = list(chain.from_iterable(map(words_of, _lower_case(text).split())))
    counts = Counter(words)
    for length in range(2, recipe.ngrams + 1):
        counts.update(map(" ".join, ngrams(words, length)))
    return Document(counts, encoding_was_guessed=False, has_headers=bool(headers))


def _headers(text: str) -> str:
    """Return the mail or MIME headers with which the text starts, or an empty string."""
    loose = LOOSE_HEADERS.match(text)
    if loose:
        return loose[0]
    mail = MAIL_HEADERS.match(text)
    return mail[0] if mail and len(MAIL_FIELD.findall(mail[0])) >= 2 else ""


def _visible_text(page: str) -> str:
    """Return a page's text without its tags, scripts and comments. A tag separates two words."""
    with warnings.catch_warnings(action="ignore", category=UnusualUsageWarning):  # a page may look like XML or a URL
        return BeautifulSoup(page, "lxml").get_text(" ")


def _lower_case(text: str) -> str:
    """Return the text in lower case, with one spelling for each accented letter and for the apostrophe."""
    return unicodedata.normalize("NFC", text.lower()).replace("’", "'")


@lru_cache(1)
def _analyzer(stop_words: tuple[str, ...], stem: str | None) -> Callable[[str], tuple[str, ...]]:
    """Return a function that gives the words in a run of characters between spaces. Runs recur, so it caches them."""
    stop_pattern = _stop_pattern(stop_words)

    @cache
    def stem_of(word: str) -> str:
        # A new stemmer for each word, because NLTK's Arabic one carries state from one word to the next.
        return SnowballStemmer(stem).stem(word) or word

    @lru_cache(2**19)
    def words_of(run: str) -> tuple[str, ...]:
        if stop_pattern:
            run = stop_pattern.sub(" ", run)
        words = [word for token in wordpunct_tokenize(run) for word in _words_of_token(token)]
        return tuple(map(stem_of, words) if stem else words)

    return words_of


def _stop_pattern(stop_words: tuple[str, ...]) -> "regex.Pattern[str] | None":
    """Return a pattern that finds the stop words, in which # stands for any digit.

    They are sought before the text is split at punctuation, so that "won't" goes whole and "won" stays.
    """
    words = [_lower_case(word) for word in stop_words if WORD.search(word) or "#" in word]
    if not words:
        return None
    longest_first = sorted(words, key=len, reverse=True)
    choices = "|".join(regex.escape(word).replace(r"\#", r"\d") for word in longest_first)
    return regex.compile(f"{WORD_EDGE}(?:{choices}){WORD_EDGE}", regex.VERSION1)


@lru_cache(2**17)
def _words_of_token(token: str) -> tuple[str, ...]:
    """Return the words in a token: none for punctuation, and overlapping pairs of characters for unspaced scripts."""
    if not WORD.fullmatch(token):
        return ()
    words = [re.sub(r"\d", "#", part) for part in UNSPACED.split(token) if part]
    for run in UNSPACED.findall(token):
        characters = regex.findall(r"\X", run)
        words += ["".join(characters[i : i + 2]) for i in range(max(len(characters) - 1, 1))]
    return tuple(words)


def _decode(file: File, encoding: str | None) -> tuple[str, bool]:
    """Return the text of a file, and whether its encoding is a guess."""
    data = file.data
    for candidate in (marked_encoding(data), "utf-8", encoding):
        with suppress(UnicodeError):
            if candidate:
                return data.decode(candidate), False
    declared = EncodingDetector.find_declared_encoding(data, is_html=True)
    with suppress(UnicodeError, LookupError):
        if declared:
            return data.decode(declared), False
    if encoding:
        raise InputError(f"{file.name}: neither UTF-8 nor {encoding}; check ", Key("encoding"))
    return windows_1252(data), True


def list_stop_words(
    setting: str | list[str] | None, file: Path | None, encoding: str | None, notes: Notes
) -> list[str]:
    """Return the stop words in sorted order. `file` is the local copy of the file that the setting names, if any."""
    if setting is None:
        return []
    if isinstance(setting, list):
        text = " ".join(setting)
    elif file:
        text = _read_without_comments(file, encoding, notes)
    else:
        from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS  # slow to load

        text = " ".join([*ENGLISH_STOP_WORDS, CONTRACTIONS])
    if not re.search(r"[\w#]", text):
        raise InputError(f"{file}: " if file else "", Key("stop_words"), " holds no words.")
    return sorted(set(ENTRY.findall(text)))


def _read_without_comments(path: Path, encoding: str | None, notes: Notes) -> str:
    refuse_pipe(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file. ", Key("stop_words"), " takes english, several words, or a file.")
    # As for a document, `encoding` applies only to a file that is not UTF-8.
    texts = [decode(file, None if _is_utf8(file.data) else encoding, notes) for file in walk(path, notes)]
    return COMMENT.sub("", "\n".join(texts))


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data

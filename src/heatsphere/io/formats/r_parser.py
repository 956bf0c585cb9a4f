"""rdata's parsers, with the types that they lack or misread, and a short cut for texts that is ten times as fast."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import BYTECODE_SPECIAL_SET, Parser
from rdata.parser._xdr import ParserXDR

TEXT_START = struct.Struct(">Ii")  # its flags and its length, which is -1 for NA
NULL = RObjectInfo(RObjectType.NILVALUE, object=False, attributes=False, tag=False, gp=0, reference=0)
# R's codes for the types that hold no counts, and that rdata cannot pass over.
WEAK_REFERENCE, RAW, PERSISTENT, PACKAGE, BASE_NAMESPACE, UNBOUND = 23, 24, 247, 248, 250, 252
HAS_ATTRIBUTES = 1 << 9


class SkippingParser(Parser):
    """A parser that reads those types as NULL."""

    _flags: int | None = None  # that were read ahead

    def parse_int(self) -> int:
        flags, self._flags = self._flags, None
        return super().parse_int() if flags is None else flags

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        if info_int is not None and RObjectType(info_int) in BYTECODE_SPECIAL_SET:
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind not in (WEAK_REFERENCE, RAW, PERSISTENT, PACKAGE, BASE_NAMESPACE, UNBOUND):
            self._flags = flags
            return super().parse_R_object(references)  # a function within bytecode has its own list of repeats
        skipped = RObject(NULL, None, None)
        if kind == RAW:
            self.parse_string(self.parse_int())
        if kind in (PERSISTENT, PACKAGE):
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (WEAK_REFERENCE, PERSISTENT, PACKAGE):
            references.append(skipped)
        if flags & HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return skipped


class TextParser(SkippingParser, ParserASCII):
    """The parser of what R saves with `ascii = TRUE`."""


class NativeParser(SkippingParser, ParserBinary):
    """The parser of what R serialises with `xdr = FALSE`."""


class UsualParser(SkippingParser, ParserXDR):
    """The parser of R's usual binary format, XDR."""

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[RObject]:
        """Parse the items of a vector. Equal texts share one object."""
        length = self.parse_int()
        if not length:
            return []
        first = self.parse_R_object(reference_list, bytecode_rep_list)
        if first.info.type != RObjectType.CHAR:
            return [first, *(self.parse_R_object(reference_list, bytecode_rep_list) for _ in range(length - 1))]
        read = self.file.read
        shared: dict[bytes | None, RObject] = {}
        items = [first]
        for _ in range(length - 1):
            size = TEXT_START.unpack(read(TEXT_START.size))[1]
            text = read(size) if size >= 0 else None
            if text not in shared:
                shared[text] = RObject(first.info, text, None)
            items.append(shared[text])
        return items


def _whole_sequence(state: RObject) -> tuple[RObjectInfo, np.ndarray]:
    """Expand a sequence such as 40:1, which rdata would cut short because it falls."""
    count, start, step = map(int, state.value)
    return replace(NULL, type=RObjectType.INT), start + step * np.arange(count, dtype=np.int32)


def _numbers_as_texts(state: RObject) -> tuple[RObjectInfo, list[RObject]]:
    """Expand what as.character makes of numbers. rdata would write NA as "nan", and more digits than R's 15."""
    numbers = state.value[0]
    values = np.ma.filled(numbers.value.astype(np.float64), np.nan)
    rounded = replace(numbers, value=[float(f"{value:.15g}") for value in values])
    info, texts = DEFAULT_ALTREP_MAP[b"deferred_string"](replace(state, value=(rounded, state.value[1])))
    for text, value in zip(texts, values, strict=True):
        if np.isnan(value):
            text.value = None
        elif numbers.info.type == RObjectType.INT:
            text.value = b"%d" % value
    return info, texts


ALTREPS = {
    **DEFAULT_ALTREP_MAP,
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
    b"compact_intseq": _whole_sequence,
    b"deferred_string": _numbers_as_texts,
}


def parse(data: bytes) -> RObject:
    """Return the object that R has serialised. The first line of the data names the format."""
    parser_class: Any = {b"X": UsualParser, b"A": TextParser, b"B": NativeParser}[data[:1]]
    parser = parser_class(
        memoryview(data)[data.index(b"\n") + 1 :], expand_altrep=True, altrep_constructor_dict=ALTREPS
    )
    root = parser.parse_all().object
    parser.check_complete()
    return root

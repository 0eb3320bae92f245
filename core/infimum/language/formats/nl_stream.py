"""The fields of an AMPL `.nl` file, from text or from binary (Gay, "Writing .nl Files")."""

import re
import struct
from abc import ABC, abstractmethod
from decimal import Decimal
from typing import NamedTuple

from infimum.language.text import TOO_MANY_BYTES, decode
from infimum.language.tokens import as_typed
from infimum.model.errors import InputError, quoted
from infimum.model.limits import MAX_BYTES
from infimum.model.numbers import checked, parse_decimal

_HEADER_LINES = 10
_LEAST_FIELDS = (3, 2, 2, 2, 2, 2, 2, 2, 3)  # on lines 2 to 10; old writers leave the rest out
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_REAL = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)", re.I)
_CUT_SHORT = "the file ends in the middle of a segment; it may have been cut short"
_BIG_ENDIAN = 2


class Header(NamedTuple):
    options: list[str]  # of the first line, which a `.sol` file repeats
    counts: dict[int, list[int]]  # by line, padded with zeros


class Stream(ABC):
    """A record is a line of text. Binary has the same fields with nothing between them."""

    header: Header

    @abstractmethod
    def key(self) -> str:
        """Begins a record, and returns its first character; at the end of the file, none."""

    @abstractmethod
    def entry(self) -> None:
        """Begins a record that has no key."""

    @abstractmethod
    def whole(self, size: int = 4) -> int: ...

    @abstractmethod
    def word(self) -> str: ...

    @abstractmethod
    def _real(self) -> Decimal: ...

    @abstractmethod
    def fault(self, message: str) -> InputError:
        """An error at the present record."""

    def real(self, may_be_infinite: bool = False) -> Decimal:
        number = self._real()
        try:
            return number if may_be_infinite and number.is_infinite() else checked(number)
        except ValueError as error:
            raise self.fault(str(error).split(";")[0]) from None

    def index(self, count: int, of: str) -> int:
        index = self.whole()
        if not 0 <= index < count:
            raise self.fault(f"there is no {of} {index}: the header declares {count}")
        return index

    def count(self) -> int:
        count = self.whole()
        if count < 0:
            raise self.fault(f"a count cannot be {count}")
        return count

    def needed_key(self) -> str:
        if not (key := self.key()):
            raise self.fault(_CUT_SHORT)
        return key


def open_stream(data: bytes) -> Stream:
    if data[:1] == b"b" and data[1:2] != b"\0":
        if len(data) > MAX_BYTES:
            raise InputError.at(None, TOO_MANY_BYTES)
        return _Binary(data)
    return _Text(as_typed(decode(data)))


def _read_header(lines: list[str], letter: str, first_line: int = 1) -> Header:
    if not lines[0].lstrip().startswith(letter):
        message = "this is not an .nl file, whose first line begins with 'g' or 'b'"
        raise InputError.at(None, message, line=first_line)
    if len(lines) < _HEADER_LINES:
        message = "the header, which has ten lines, is cut short"
        raise InputError.at(None, message, line=first_line + len(lines) - 1)
    counts = {}
    for number, (line, least) in enumerate(zip(lines[1:], _LEAST_FIELDS, strict=True), 2):
        fields = line.partition("#")[0].split()
        if len(fields) < least or not all(_WHOLE.fullmatch(f) and f[0] != "-" for f in fields):
            message = f"expected {least} or more counts in the header, found {quoted(line.strip())}"
            raise InputError.at(None, message, line=first_line + number - 1)
        counts[number] = [*map(int, fields), 0, 0, 0, 0]
    return Header(lines[0].strip()[1:].partition("#")[0].split(), counts)


class _Text(Stream):
    def __init__(self, text: str) -> None:
        self._lines = text.rstrip().split("\n")
        blank = next((index for index, line in enumerate(self._lines) if line.strip()), 0)
        self._line = blank + _HEADER_LINES
        self.header = _read_header(self._lines[blank : self._line], "g", blank + 1)
        self._fields: list[str] = []  # last first

    def _next_line(self) -> str:
        if self._fields:
            raise self.fault(f"unexpected {quoted(self._fields[-1])}")
        while self._line < len(self._lines):
            self._line += 1
            if line := self._lines[self._line - 1].partition("#")[0].strip():
                return line
        return ""

    def key(self) -> str:
        line = self._next_line()
        self._fields = line[1:].split()[::-1]
        return line[:1]

    def entry(self) -> None:
        self._fields = self._next_line().split()[::-1]
        if not self._fields:
            raise self.fault(_CUT_SHORT)

    def _field(self, pattern: re.Pattern[str], wanted: str) -> str:
        if not self._fields or not pattern.fullmatch(self._fields[-1]):
            found = quoted(self._fields[-1]) if self._fields else "the end of the line"
            raise self.fault(f"expected {wanted}, found {found}")
        return self._fields.pop()

    def whole(self, size: int = 4) -> int:
        return int(self._field(_WHOLE, "a whole number"))

    def _real(self) -> Decimal:
        return parse_decimal(self._field(_REAL, "a number"))

    def word(self) -> str:
        return self._field(re.compile(".+"), "a name")

    def fault(self, message: str) -> InputError:
        return InputError.at(None, message, line=self._line)


class _Binary(Stream):
    def __init__(self, data: bytes) -> None:
        *lines, self._data = data.split(b"\n", _HEADER_LINES)
        self.header = _read_header([line.decode("latin-1") for line in lines] or ["b"], "b")
        self._order = ">" if self.header.counts[6][2] == _BIG_ENDIAN else "<"
        self._skipped, self._place, self._record = len(data) - len(self._data), 0, 0

    def _take(self, size: int) -> bytes:
        self._place += size
        if self._place > len(self._data):
            raise self.fault(_CUT_SHORT)
        return self._data[self._place - size : self._place]

    def key(self) -> str:
        self.entry()
        return self._take(1).decode("latin-1") if self._place < len(self._data) else ""

    def entry(self) -> None:
        self._record = self._place

    def whole(self, size: int = 4) -> int:
        return int(struct.unpack(self._order + ("h" if size == 2 else "i"), self._take(size))[0])

    def _real(self) -> Decimal:
        """The shortest decimal, which is what the same model has as text."""
        return Decimal(repr(struct.unpack(self._order + "d", self._take(8))[0]))

    def word(self) -> str:
        return self._take(self.count()).decode(errors="replace")

    def fault(self, message: str) -> InputError:
        return InputError.at(None, f"at byte {self._skipped + self._record}: {message}")

"""Decoding a file or request body, however it was saved."""

import codecs
import re

from infimum.model.errors import InputError
from infimum.model.limits import MAX_BYTES

TOO_MANY_BYTES = f"the input is larger than {MAX_BYTES // 2**20} MiB"
_BYTES_SAMPLED = 2**14

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """The text, with no byte-order mark and with every line ended by a line feed."""
    if len(data) > MAX_BYTES:
        raise InputError.at(None, TOO_MANY_BYTES)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        message = (
            f"byte 0x{data[error.start]:02x} is not {encoding.upper()}; save the file as UTF-8"
        )
        raise InputError.at(None, message, line=line) from None
    return _tidied(text)


def decode_legacy(data: bytes) -> str:
    """Like `decode`, for any size. What is not Unicode is in the Windows code page that suits."""
    try:
        return _tidied(data.decode(_encoding(data)))
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

    # The detector needs whole words. Western text has its few foreign letters singly.
    has_words = re.search(rb"[\x80-\xff]{4}", data[:_BYTES_SAMPLED])
    pages = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
    found = has_words and from_bytes(data[:_BYTES_SAMPLED], cp_isolation=pages).best()
    return _tidied(data.decode(found.encoding if found else "cp1252", "replace"))


def _tidied(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes around a first ASCII character tell.
    zeros = [byte == 0 for byte in data[:4].ljust(4, b" ")]
    if zeros[0]:
        return "utf-32-be" if zeros[1] else "utf-16-be"
    if zeros[1]:
        return "utf-32-le" if zeros[2] else "utf-16-le"
    return "utf-8"

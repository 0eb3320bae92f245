"""Decoding a file or request body, however it was saved."""

import codecs

from infimum.model.errors import InputError
from infimum.model.limits import MAX_BYTES

TOO_MANY_BYTES = f"the input is larger than {MAX_BYTES // 2**20} MiB"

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

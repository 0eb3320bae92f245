"""Reading JSON without rounding its numbers."""

import json
import re
from decimal import Decimal
from typing import Any

from infimum.language.tokens import INVISIBLE, MINUS_SIGNS
from infimum.model.errors import InputError, quoted
from infimum.model.numbers import parse_decimal

_QUOTES = "\u201c\u201d\u201e"
# A proper string is left alone. The rest is what a word processor makes of JSON's own signs.
_PASTED_IN_JSON = re.compile(
    rf'(?P<string>"(?:[^"\\]|\\.)*+"?)|[{_QUOTES}](?P<curly>[^"{_QUOTES}]*+)[{_QUOTES}"]'
    rf"|(?P<minus>[{MINUS_SIGNS}])|[^\S\n]|[{INVISIBLE}]"
)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


def parse_json(text: str) -> Any:
    """Numbers with a fraction or exponent become Decimals. So do NaN and the infinities."""
    if not text.strip():
        raise InputError.at(None, "the input is empty; expected a JSON object")
    try:
        try:
            return _load(text)
        except json.JSONDecodeError:
            if text.isascii():
                raise
            return _load(_PASTED_IN_JSON.sub(_plain, text))
    except json.JSONDecodeError as error:
        message = f"not valid JSON: {error.msg[0].lower()}{error.msg[1:].removesuffix(' at')}"
        raise InputError.at(None, message, line=error.lineno, column=error.colno) from None
    except RecursionError:
        raise InputError.at(None, "the JSON nests too deep") from None


def _load(text: str) -> Any:
    document = json.loads(
        text,
        parse_float=parse_decimal,
        parse_int=lambda digits: int(digits) if len(digits) < 100 else Decimal(digits),
        parse_constant=Decimal,
        object_pairs_hook=_without_repeats,
        strict=False,  # a long expression may run over several lines
    )
    if _SURROGATE.search(text):
        try:
            json.dumps(document, default=str, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise InputError.at(None, "a \\u escape is half of a character") from None
    return document


def _plain(match: re.Match[str]) -> str:
    if match["curly"] is not None:
        return f'"{match["curly"]}"'
    return match["string"] or ("-" if match["minus"] else " ")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError.at(None, f"the key {quoted(key)} appears twice in one object")
        members[key] = value
    return members

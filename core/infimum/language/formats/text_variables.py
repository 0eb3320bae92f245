"""A model file's declaration of variables, such as `x, y in [0, 1]` or `0 < w[1..3] < 1`."""

from typing import Any, NamedTuple

from infimum.language.formats.text_statements import Phrase
from infimum.language.parser import KEYWORDS
from infimum.language.tokens import NAME, located_tokens

_KINDS = {"integer": "integer", "int": "integer", "binary": "binary", "continuous": "continuous"}
_BELOW, _ABOVE = ("<", "<="), (">", ">=")
_INFINITE = ("inf", "infinity", "oo", "null", "none")


class Declared(NamedTuple):
    name: Phrase
    fields: dict[str, Any]  # of a Variable. Each number is a phrase


def declared_in(phrase: Phrase) -> list[Declared] | None:
    """None unless it has the shape of a declaration."""
    words, fields = _words(phrase), dict[str, Any]()
    texts = [each.text for each in words]
    if "start" in texts[1:-1]:
        place = texts.index("start", 1)
        fields["start"] = _joined(phrase, words[place + 1 + (texts[place + 1] == "=") :])
        words = words[: place - (texts[place - 1] == ",")]
    if len(words) > 1 and (kinds := [each for each in words if each.text in _KINDS]):
        place = words.index(kinds[-1])
        is_listed = place and words[place - 1].text == ","
        fields["type"], words[place - is_listed : place + 1] = _KINDS[kinds[-1].text], []
    names = _with_bounds(phrase, words, fields)
    found = [_named(phrase, each, fields) for each in _split(names or [], ",")]
    is_whole = None not in fields.values() and None not in found
    return [each for each in found if each] if is_whole else None


def _words(phrase: Phrase) -> list[Phrase]:
    """Its tokens, where all within a pair of brackets is one."""
    words, depth, start = [], 0, 0
    for token, offset in located_tokens(phrase.text):
        start = start if depth else offset
        depth += (token in "([{") - (token in ")]}")
        if depth <= 0:
            text = token if start == offset else phrase.text[start : offset + 1]
            words.append(Phrase(text, phrase.offset + start))
            depth = 0
    return [*words, phrase.part(start)] if depth else words


def _split(words: list[Phrase], *signs: str) -> list[list[Phrase]]:
    parts: list[list[Phrase]] = [[]]
    for word in words:
        if word.text in signs:
            parts.append([])
        else:
            parts[-1].append(word)
    return parts


def _joined(phrase: Phrase, words: list[Phrase]) -> Phrase | None:
    """As it stands in the file, up to the word that follows."""
    if not words:
        return None
    start, last = (each.offset - phrase.offset for each in (words[0], words[-1]))
    is_respelt = not phrase.text.startswith(words[-1].text, last)
    return phrase.part(start, last + (1 if is_respelt else len(words[-1].text)))


def _with_bounds(
    phrase: Phrase, words: list[Phrase], fields: dict[str, Any]
) -> list[Phrase] | None:
    """Puts them in `fields`, and returns the words that name the variables."""
    signs = [each.text for each in words if each.text in (*_BELOW, *_ABOVE, "in")]
    parts = _split(words, *_BELOW, *_ABOVE, "in")
    if signs == ["in"]:
        return parts[0] if _read_range(phrase, parts[1], fields) else None
    is_rising = all(sign in _BELOW for sign in signs)
    if len(signs) > 2 or not (is_rising or all(sign in _ABOVE for sign in signs)):
        return None
    own = int(len(parts) == 3 or (len(parts) == 2 and not _has_names(phrase, parts[0])))
    for place, part in enumerate(parts):
        if place != own:
            _put_end(
                fields,
                (place < own) == is_rising,
                _joined(phrase, part),
                signs[min(place, own)] in "<>",
            )
    return parts[own]


def _has_names(phrase: Phrase, words: list[Phrase]) -> bool:
    return all(_named(phrase, each, {}) for each in _split(words, ","))


def _put_end(fields: dict[str, Any], is_lower: bool, end: Phrase | None, is_open: bool) -> None:
    size = end.text.lower().replace("\u221e", "inf").replace(" ", "") if end else ""
    if (
        size.removeprefix("-" if is_lower else "+")
        in _INFINITE[3 * (is_lower and size[:1] != "-") :]
    ):
        return
    fields["lower" if is_lower else "upper"] = end
    fields |= {"strict": True} if is_open else {}


def _read_range(phrase: Phrase, words: list[Phrase], fields: dict[str, Any]) -> bool:
    if len(ends := _split(words, "..")) == 2:
        fields["type"], opening, closing = "integer", "[", "]"
    elif len(words) == 1 and words[0].text.replace(" ", "") == "{0,1}":
        fields["type"] = "binary"
        return True
    elif len(words) == 1 and words[0].text[0] in "[(" and words[0].text[-1] in "])":
        opening, closing, phrase = words[0].text[0], words[0].text[-1], words[0].part(1, -1)
        ends = _split(_words(phrase), ",")
    if len(ends) != 2:
        return False
    _put_end(fields, True, _joined(phrase, ends[0]), opening == "(")
    _put_end(fields, False, _joined(phrase, ends[1]), closing == ")")
    return True


def _named(phrase: Phrase, words: list[Phrase], fields: dict[str, Any]) -> Declared | None:
    """`x`, `w[1..4]`, `w[4]` or `m[1..2, 1..3]`."""
    if not words or not NAME.fullmatch(words[0].text) or words[0].text in KEYWORDS:
        return None
    sizes = []
    for word in words[1:]:
        if word.text[0] + word.text[-1] != "[]":
            return None
        inner = word.part(1, -1)
        for dimension in _split(_words(inner), ","):
            *first, last = _split(dimension, "..")
            if [[each.text for each in part] for part in first] not in ([], [["1"]]) or not last:
                return None
            sizes.append(_joined(inner, last))
    return Declared(words[0], fields | ({"size": sizes} if sizes else {}))

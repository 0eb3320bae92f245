"""Cuts a model file into statements, each under its heading. A statement may span lines."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from infimum.language.tokens import as_typed, without_comments

_HEADINGS = {
    "variables": r"variables?|var",
    "definitions": r"definitions?|parameters?|constants?|data|where",
    "minimize": r"minimi[sz]e|min",
    "maximize": r"maximi[sz]e|max",
    "constraints": r"constraints?|equations?|subject[ \t]+to|such[ \t]+that|s\.t\.",
    "settings": r"settings|options",
}
_HEADING = re.compile(
    "(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _HEADINGS.items()) + r")"
    # It is a name if an operator or an index follows.
    r"(?:[ \t]*:|[ \t]*$|[ \t]+(?![ \t=<>*/^,\u2264\u2265\u2208]|in\b)|(?<=i[sz]e)(?=[(-]))",
    re.IGNORECASE,
)
_TITLE = re.compile(r"[ \t]*(?:name|title)[ \t]*:(.*)", re.IGNORECASE)
_ENDS_OPEN = re.compile(r"(?:[-+*/^,=<>:\u2264\u2265]|\b(?:for|in|if|else|and|or))$")
_GOES_ON = re.compile(r"[+*/^=<>\u2264\u2265]|(?:for|if|else|and|or)\s")
COMPARISON = re.compile(r"[=<>\u2264\u2265\u2a7d\u2a7e]")
_LONGEST_LOOKAHEAD = 200_000  # lines in all, for brackets that turn out never to close


class Phrase(NamedTuple):
    """A piece of the file, with its comments blanked."""

    text: str
    offset: int

    def part(self, start: int, end: int | None = None) -> "Phrase":
        """Without the space around it."""
        text = self.text[start:end]
        return Phrase(text.strip(), self.offset + start + len(text) - len(text.lstrip()))


class Statement(NamedTuple):
    section: str  # "name" for the title, and "" before any heading
    phrase: Phrase


def statements_of(text: str) -> Iterator[Statement]:
    """After the objective, as before any heading, a statement's shape tells what it is."""
    plain, lines = as_typed(without_comments(text)), list(_lines(text))
    place, wasted = 0, 0
    section = ""
    while place < len(lines):
        heading, first = lines[place]
        section, last = heading or section, place
        if heading == "name" or not first.text:
            yield from [Statement("name", first)] * (heading == "name")
            section, place = section.removeprefix("name"), place + 1
            continue
        depth, has_comparison = _depth(first.text), bool(COMPARISON.search(first.text))
        while last + 1 < len(lines) and not lines[last + 1][0]:
            before, following = lines[last][1].text, lines[last + 1][1].text
            is_within = depth > 0 and wasted < _LONGEST_LOOKAHEAD
            if not (is_within or _continues(section, before, following, has_comparison)):
                break
            depth, last = depth + _depth(following), last + 1
            has_comparison = has_comparison or bool(COMPARISON.search(following))
        if depth > 0:  # a bracket that never closes is the fault of the line that has it
            depths = (_depth(each.text) for _, each in lines[place : last + 1])
            is_alone = section not in ("minimize", "maximize") and next(depths) > 0
            wasted, last = wasted + last - place, place if is_alone else last
        end = lines[last][1]
        whole = plain[first.offset : end.offset + len(end.text)].rstrip("; \t")
        yield Statement(section, Phrase(whole, first.offset))
        section, place = "" if section in ("minimize", "maximize") else section, last + 1


def _lines(text: str) -> Iterator[tuple[str, Phrase]]:
    """Those with anything on them, each with its heading if it has one."""
    for match in re.finditer(r".+", text):
        if title := _TITLE.fullmatch(match[0]):
            name = re.sub(r"\s#(\s.*)?$", "", title[1])
            yield "name", Phrase(name.strip(), match.start())
            continue
        line = Phrase(as_typed(without_comments(match[0])), match.start()).part(0)
        if heading := _HEADING.match(line.text):
            yield heading.lastgroup or "", line.part(heading.end())
        elif line.text:
            yield "", line


def _depth(line: str) -> int:
    """Both kinds of bracket count alike, for the sake of `[0, inf)`."""
    return line.count("(") + line.count("[") - line.count(")") - line.count("]")


def _continues(section: str, before: str, following: str, has_comparison: bool) -> bool:
    if before.endswith(";") or section == "settings":
        return False
    if _ENDS_OPEN.search(before[-8:]) or _GOES_ON.match(following):
        return True
    # A minus may also begin `-1 <= x <= 1`.
    is_whole_comparison = COMPARISON.search(following) and (
        has_comparison or section in ("minimize", "maximize", "variables")
    )
    return following.startswith("-") and not is_whole_comparison

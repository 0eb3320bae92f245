"""The tokens of a Minibex file, each with its place."""

import re
from typing import NamedTuple

from infimum.language.parser import TOO_LARGE
from infimum.language.tokens import NAME
from infimum.model.errors import InputError, quoted
from infimum.model.limits import MAX_TERMS

_MINIBEX_TOKEN = re.compile(
    r"(?P<skip>\s+|//[^\n]*|/\*.*?\*/)|/\*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    rf"|{NAME.pattern}|[<>=:]=|\*\*|\S",
    re.DOTALL,
)
SECTION_WORDS = ("constants", "variables", "function", "minimize", "maximize", "constraints", "end")
END = ""
MOST_TOKENS = 4 * MAX_TERMS


class Token(NamedTuple):
    text: str
    offset: int

    def reading(self, text: str) -> "Token":
        """Other text, whose faults are reported here."""
        return Token(text, self.offset)


Phrase = list[Token]


def text_of(phrase: Phrase) -> str:
    return " ".join(token.text for token in phrase)


class Stream:
    def __init__(self, text: str) -> None:
        self._text, self.position = text, 0
        self.tokens: Phrase = []
        for match in _MINIBEX_TOKEN.finditer(text):
            if match.lastgroup:
                continue
            word = (
                match[0].lower() if match[0].lower() in (*SECTION_WORDS, "for", "in") else match[0]
            )
            self.tokens.append(Token(word, match.start()))
            if word == "/*" or len(self.tokens) > MOST_TOKENS:
                fault = "this comment is never closed" if word == "/*" else TOO_LARGE
                raise self.fault(self.tokens[-1], fault)
        self.tokens.append(Token(END, len(text.rstrip())))

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    @property
    def next(self) -> str:
        return self.tokens[self.position].text

    @property
    def is_at_section(self) -> bool:
        return self.next in (*SECTION_WORDS, END)

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, *texts: str) -> bool:
        found = self.next in texts
        self.position += found
        return found

    def expect(self, text: str) -> Token:
        if self.next != text:
            raise self.unexpected(repr(text))
        return self.take()

    def name(self) -> Token:
        if not NAME.fullmatch(self.next) or self.next in SECTION_WORDS:
            raise self.unexpected("a name")
        return self.take()

    def fault(self, token: Token, message: str) -> InputError:
        line = self._text.count("\n", 0, token.offset) + 1
        column = token.offset - self._text.rfind("\n", 0, token.offset)
        return InputError.at(None, message, line=line, column=column)

    def unexpected(self, wanted: str) -> InputError:
        if self.next == "function":
            return self.fault(self.token, "'function' is not supported; write its formula out")
        found = quoted(self.next) if self.next else "the end of the file"
        return self.fault(self.token, f"expected {wanted}, found {found}")

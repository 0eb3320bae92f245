"""The grammar of the problem language. A tree is a tuple that begins with its kind."""

import re
import unicodedata
from typing import Any, TypeAlias

from flint import fmpq

from infimum_checker.errors import UnreadableError
from infimum_checker.numbers import ONE, ZERO, Number

Tree: TypeAlias = tuple[Any, ...]

_RAISED = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
_LOWERED = str.maketrans(_RAISED + "\u207b", "0123456789-")
_PASTED = str.maketrans(
    {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63", "-")
    | dict.fromkeys("\u00d7\u00b7\u22c5\u2217\u2219\u2022", "*")
    | dict.fromkeys("\u00f7\u2215\u2044", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad", " ")
    | dict.fromkeys("\u2264\u2a7d", " <= ")
    | dict.fromkeys("\u2265\u2a7e", " >= ")
    | {"\u02c6": "^", "\u2026": " .. ", "\u2208": " in ", "\u2260": " != ", "\u221e": " inf "}
)
_NUMBER = re.compile(r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(rf"[^\W\d{_RAISED}][^\W{_RAISED}]*")
_RAISED_NUMBER = re.compile(rf"\u207b?[{_RAISED}]+")
_TOKEN = re.compile(
    rf"{_NUMBER.pattern}|{_NAME.pattern}|{_RAISED_NUMBER.pattern}|\*\*|\.\.|[<>=!]=|\S"
)
_SIGNS = ("<=", ">=", "==", "=", "<", ">", "!=")
_LARGEST_EXPONENT = 5_000  # of ten
FALSE, TRUE = ("number", ZERO), ("number", ONE)


def canonical(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def decimal(text: str) -> Number:
    digits, _, exponent = text.lower().partition("e")
    whole, _, decimals = digits.partition(".")
    if abs(scale := int(exponent or 0) - len(decimals)) > _LARGEST_EXPONENT:
        raise UnreadableError("a number has too many digits")
    return int(whole + decimals) * fmpq(10) ** scale


class Parser:
    def __init__(self, text: str) -> None:
        found = _TOKEN.findall(re.sub("#.*", "", text).translate(_PASTED))
        self._tokens, self._place = [*found, "", ""], 0

    def formula(self) -> Tree:
        tree = self._choice(self._sum)
        self._expect("")
        return tree

    def constraint(self) -> tuple[list[Tree], list[str], list[Tree]]:
        """Its sides, the signs between them, and its ranges."""
        sides, signs = [self._choice(self._sum)], []
        while sign := self._accept(*_SIGNS[:-1]):
            signs.append(sign)
            sides.append(self._choice(self._sum))
        ranges = self._ranges()
        self._expect("" if signs else "<=")
        return sides, signs, ranges

    def _take(self) -> str:
        self._place += 1
        return self._tokens[self._place - 1]

    def _accept(self, *tokens: str) -> str:
        return self._take() if self._tokens[self._place] in tokens else ""

    def _expect(self, token: str) -> None:
        if (found := self._take()) != token:
            raise UnreadableError(f"expected {token or 'the end'!r}, found {found[:20]!r}")

    def _expression(self) -> Tree:
        return self._choice(self._either)

    def _choice(self, read_value: Any) -> Tree:
        value = read_value()
        if not self._accept("if"):
            return value
        condition = _truth(self._either())
        self._expect("else")
        return "if", condition, value, self._choice(read_value)

    def _either(self) -> Tree:
        first = self._both()
        if not self._accept("or"):
            return first
        return "truth", ("if", _truth(first), TRUE, _truth(self._either()))

    def _both(self) -> Tree:
        first = self._comparison()
        if not self._accept("and"):
            return first
        return "truth", ("if", _truth(first), _truth(self._both()), FALSE)

    def _comparison(self, left: Tree | None = None) -> Tree:
        left = left or self._sum()
        if not (sign := self._accept(*_SIGNS)):
            return left
        test: Tree = "compare", left, sign, (right := self._sum())
        if self._tokens[self._place] in _SIGNS:
            test = "if", test, self._comparison(right), FALSE
        return "truth", test

    def _sum(self) -> Tree:
        terms = [(1, self._product())]
        while sign := self._accept("+", "-"):
            terms.append((1 if sign == "+" else -1, self._product()))
        return ("sum", terms) if terms[1:] else terms[0][1]

    def _product(self) -> Tree:
        factors = [self._factor()]
        while sign := self._accept("*", "/"):
            factor = self._factor()
            factors.append(factor if sign == "*" else ("power", factor, ("number", -ONE)))
        return ("product", factors) if factors[1:] else factors[0]

    def _factor(self) -> Tree:
        if sign := self._accept("+", "-"):
            return "sum", [(1 if sign == "+" else -1, self._factor())]
        if self._accept("\u221a"):
            return "power", self._factor(), ("number", ONE / 2)
        base = self._atom()
        if self._accept("^", "**"):
            return "power", base, self._factor()
        if _RAISED_NUMBER.fullmatch(self._tokens[self._place]):
            return "power", base, ("number", decimal(self._take().translate(_LOWERED)))
        return base

    def _atom(self) -> Tree:
        token, following = self._take(), self._tokens[self._place]
        if token == "(":
            inner = self._expression()
            self._expect(")")
            return inner
        if token == "[":
            return "list", [] if self._accept("]") else self._items("]")
        if _NUMBER.fullmatch(token):
            return "number", decimal(token)
        if not _NAME.fullmatch(token):
            raise UnreadableError(f"expected a number, a name or '(', found {token[:20]!r}")
        is_operand = following == "(" or _NUMBER.match(following) or _NAME.match(following)
        if token == "not" and is_operand and following not in ("for", "if", "else", "and", "or"):
            return "truth", ("if", _truth(self._comparison()), FALSE, TRUE)
        if self._accept("("):
            first = self._expression()
            if ranges := self._ranges():
                self._expect(")")
                return "fold", token, first, ranges
            return "call", canonical(token), self._items(")", first)
        indices = []
        while self._accept("["):
            indices += self._items("]")
        return "name", canonical(token), indices

    def _items(self, closing: str, first: Tree | None = None) -> list[Tree]:
        items = [first or self._expression()]
        while self._accept(","):
            items.append(self._expression())
        self._expect(closing)
        return items

    def _ranges(self) -> list[Tree]:
        """Each is an index, its list or first value, its last value if any, and a condition."""
        ranges: list[Tree] = []
        while self._accept("for") or (ranges and self._accept(",")):
            index = canonical(self._take())
            self._expect("in")
            first, last = self._sum(), self._sum() if self._accept("..") else None
            ranges.append(
                (index, first, last, _truth(self._either()) if self._accept("if") else TRUE)
            )
        return ranges


def _truth(tree: Tree) -> Tree:
    """1 unless it is 0."""
    return tree if tree[0] == "truth" else ("compare", tree, "!=", FALSE)

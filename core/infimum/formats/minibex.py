"""IBEX's Minibex language, translated token by token so that a fault keeps its line."""

import math
import re
from typing import Any, NamedTuple

from infimum.model.builder import build_model
from infimum.model.errors import Fault, InputError, quoted
from infimum.model.limits import MAX_DIMENSIONS, MAX_NESTING, MAX_TERMS
from infimum.model.parser import FUNCTIONS, TOO_LARGE
from infimum.model.problem import Problem
from infimum.model.text import decode
from infimum.model.tokens import NAME, as_typed

_TOKEN = re.compile(
    r"(?P<skip>\s+|//[^\n]*|/\*.*?\*/)|/\*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    rf"|{NAME.pattern}|[<>=:]=|\*\*|\S",
    re.DOTALL,
)
_KEYWORDS = ("constants", "variables", "function", "minimize", "maximize", "constraints", "end")
_INFINITY = ("oo", "inf", "\u221e")
_RESPELT = {"<": "<=", ">": ">=", "=": "=="}  # IBEX reads a strict inequality as a closed one too
_UNSUPPORTED = ("acosh", "asinh", "atan2", "atanh", "ceil", "chi", "diff", "floor", "saw", "sign")
_END = ""


class _Token(NamedTuple):
    text: str
    offset: int


_Phrase = list[_Token]


def read_minibex(data: bytes, seconds: float = math.inf) -> Problem:
    """Raises TimeoutError if checking the model takes longer than `seconds`."""
    reader = _Reader(as_typed(decode(data)))
    fields = reader.read()
    try:
        problem = Problem.parse(fields)
        build_model(problem, seconds)
    except InputError as error:
        raise reader.located(error.faults[0]) from None
    return problem


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0
        self.tokens: _Phrase = []
        for match in _TOKEN.finditer(text):
            if match.lastgroup:
                continue
            word = match[0].lower() if match[0].lower() in (*_KEYWORDS, "for", "in") else match[0]
            self.tokens.append(_Token(word, match.start()))
            if word == "/*" or len(self.tokens) > 4 * MAX_TERMS:
                fault = "this comment is never closed" if word == "/*" else TOO_LARGE
                raise self._fault(self.tokens[-1], fault)
        self.tokens.append(_Token(_END, len(text.rstrip())))
        self.parameters: dict[str, Any] = {}
        self.variables: dict[str, dict[str, Any]] = {}
        self.constraints: list[str] = []
        self.sources: dict[str, _Phrase] = {}  # by field of the problem

    def _fault(self, token: _Token, message: str) -> InputError:
        line = self.text.count("\n", 0, token.offset) + 1
        column = token.offset - self.text.rfind("\n", 0, token.offset)
        return InputError.at(None, message, line=line, column=column)

    def located(self, fault: Fault) -> InputError:
        field = fault.field or ""
        phrase = self.sources.get(field) or self.sources.get(".".join(field.split(".")[:2]))
        token, *rest = phrase or self.tokens[:1]
        column = len(token.text) + 2
        for following in rest:
            if column > (fault.column or 0):
                break
            token, column = following, column + len(following.text) + 1
        return self._fault(token, fault.message)

    @property
    def _next(self) -> str:
        return self.tokens[self.position].text

    def _accept(self, *texts: str) -> bool:
        found = self._next in texts
        self.position += found
        return found

    def _unexpected(self, wanted: str) -> InputError:
        token = self.tokens[self.position]
        if token.text == "function":
            return self._fault(token, "'function' is not supported; write its formula out")
        found = quoted(token.text) if token.text else "the end of the file"
        return self._fault(token, f"expected {wanted}, found {found}")

    def _expect(self, text: str) -> _Token:
        if not self._accept(text):
            raise self._unexpected(repr(text))
        return self.tokens[self.position - 1]

    def _name(self) -> _Token:
        if not NAME.fullmatch(self._next) or self._next in _KEYWORDS:
            raise self._unexpected("a name")
        return self._expect(self._next)

    def _end_statement(self, *others: str) -> None:
        if not self._accept(";", *others) and self._next not in (*_KEYWORDS, _END):
            raise self._unexpected("';'")

    def read(self) -> dict[str, Any]:
        if self._accept("constants"):
            while self._next not in (*_KEYWORDS, _END):
                self._constant()
        self._expect("variables")
        while not self.variables or self._next not in (*_KEYWORDS, _END):
            self._variable()
        sense, objective = "minimize", "0"  # without one, any solution of the system will do
        if self._accept("minimize", "maximize"):
            sense = self.tokens[self.position - 1].text
            objective = self._record(sense, self._phrase())
            self._end_statement()
        if self._accept("constraints"):
            self._statements([])
        if self._accept("end"):
            self._accept(";")
        if self._next != _END:
            raise self._unexpected("the end of the file")
        return {
            "parameters": self.parameters,
            "variables": self.variables,
            sense: objective,
            "constraints": self.constraints,
        }

    def _record(self, field: str, phrase: _Phrase) -> str:
        self.sources[field] = phrase
        return " ".join(token.text for token in phrase)

    def _declare(self, section: str) -> tuple[_Token, list[str]]:
        """The name, and the size of each dimension."""
        name, sizes = self._name(), []
        if name.text in self.parameters or name.text in self.variables:
            raise self._fault(name, f"{quoted(name.text)} is already declared")
        self.sources[f"{section}.{name.text}"] = [name]
        while self._accept("["):
            sizes.append(self._record(f"{section}.{name.text}.size", self._phrase()))
            self._expect("]")
        return name, sizes

    def _constant(self) -> None:
        self._accept("*")  # marks a constant that a program may change later
        name, sizes = self._declare("parameters")
        if self._next == "in":
            raise self._fault(name, "a constant that is an interval is not supported")
        self._expect("=")
        self.parameters[name.text] = self._array(len(sizes)) if sizes else self._formula()
        if sizes and sizes[0].isdigit() and sizes[0] != str(len(self.parameters[name.text])):
            raise self._fault(name, f"{quoted(name.text)} needs {quoted(sizes[0])} elements")
        self._end_statement()

    def _array(self, dimensions: int) -> list[Any]:
        if dimensions > MAX_DIMENSIONS:
            raise self._unexpected(f"at most {MAX_DIMENSIONS} dimensions")
        self._expect("(")
        items: list[Any] = []
        while not items or self._accept(";", ","):
            if dimensions > 1 and self._next == ")":
                break
            items.append(self._array(dimensions - 1) if dimensions > 1 else self._formula())
            if dimensions > 1 and self._next == ",":
                raise self._unexpected("';', since a matrix is read by rows")
        self._expect(")")
        return items

    def _formula(self) -> str:
        return " ".join(token.text for token in self._phrase())

    def _variable(self) -> None:
        name, sizes = self._declare("variables")
        if len(sizes) > 1:
            raise self._fault(name, "a matrix of variables is not supported; use vectors")
        declared: dict[str, Any] = {"size": sizes[0]} if sizes else {}
        if self._accept("in"):
            if sizes and self._accept("("):
                ranges = [self._interval()]
                while self._accept(";", ","):
                    ranges.append(self._interval())
                self._expect(")")
            else:
                ranges = [self._interval()]
            for side, ends in zip(("lower", "upper"), zip(*ranges, strict=True), strict=True):
                texts = [end and " ".join(token.text for token in end) for end in ends]
                declared[side] = texts if len(texts) > 1 else texts[0]
        self.variables[name.text] = declared
        self._end_statement(",")

    def _interval(self) -> tuple[_Phrase | None, _Phrase | None]:
        self._expect("[")
        lower = self._phrase()
        self._expect(",")
        upper = self._phrase()
        self._expect("]")
        has_lower = not (len(lower) == 2 and lower[0].text == "-" and lower[1].text in _INFINITY)
        has_upper = upper[-1].text not in _INFINITY or any(t.text != "+" for t in upper[:-1])
        return lower if has_lower else None, upper if has_upper else None

    def _statements(self, loops: list[_Phrase]) -> None:
        while self._next not in ("end", _END):
            start = self.tokens[self.position]
            if self._accept(";"):
                continue
            if self._accept("for"):
                if len(loops) == MAX_DIMENSIONS:
                    raise self._fault(start, f"loops nest at most {MAX_DIMENSIONS} deep")
                span = self._range(0)
                self._expect(";")
                self._statements([*loops, span])
                self._expect("end")
                continue
            if start.text == "integer" and self.tokens[self.position + 1].text == "(":
                self._integer()
            else:
                phrase = self._comparison() + [token for span in loops for token in span]
                self.constraints.append(
                    self._record(f"constraints[{len(self.constraints)}]", phrase)
                )
            self._end_statement()

    def _integer(self) -> None:
        self.position += 2
        name = self.tokens[self.position]
        if not self._accept(*self.variables.keys() & {name.text}) or not self._accept(")"):
            raise self._fault(name, "'integer' is supported only for a whole declared variable")
        self.variables[name.text]["type"] = "integer"

    def _comparison(self) -> _Phrase:
        body = self._phrase()
        if not self._accept("in"):
            return body
        sign = _Token("<=", self.tokens[self.position].offset)
        lower, upper = self._interval()
        if not lower and not upper:
            raise self._fault(sign, "this range has no finite end")
        return [*(lower or ()), *[sign] * bool(lower), *body, *[sign] * bool(upper), *(upper or ())]

    def _range(self, depth: int) -> _Phrase:
        name, equals = self._name(), self._expect("=")
        first = self._phrase(depth)
        colon = self._expect(":")
        head = [name._replace(text="for"), name, equals._replace(text="in")]
        return [*head, *first, colon._replace(text=" .."), *self._phrase(depth)]

    def _phrase(self, depth: int = 0) -> _Phrase:
        """An expression or a comparison, up to the first sign that cannot be part of it."""
        phrase: _Phrase = []
        if depth > MAX_NESTING:
            message = f"the expression nests more than {MAX_NESTING} deep"
            raise self._fault(self.tokens[self.position], message)
        while self._next not in (";", ",", ":", ")", "]", "in", "for", _END, *_KEYWORDS):
            token = self.tokens[self.position]
            self.position += 1
            if token.text == "(":
                phrase += [token, *self._phrase(depth + 1), self._expect(")")]
            elif token.text in ("[", "'", "{"):
                what = {"[": "an interval in a formula", "'": "a transpose", "{": "'{'"}
                raise self._fault(token, f"{what[token.text]} is not supported")
            elif NAME.fullmatch(token.text):
                phrase += self._named(token, depth + 1)
            else:
                phrase.append(token._replace(text=_RESPELT.get(token.text, token.text)))
        if not phrase:
            raise self._unexpected("an expression")
        return phrase

    def _named(self, name: _Token, depth: int) -> _Phrase:
        def sign(text: str) -> _Token:
            return name._replace(text=text)

        if name.text in self.variables or name.text in self.parameters:
            phrase = [name]
            while self._accept("["):  # these count from 0
                phrase += [sign("["), *self._phrase(depth), sign("+1"), self._expect("]")]
            if self._accept("("):
                phrase += [sign("["), *self._phrase(depth)]
                while self._accept(","):
                    phrase += [sign(","), *self._phrase(depth)]
                phrase.append(self._expect(")")._replace(text="]"))
            return phrase
        if not self._accept("("):
            return [name]
        if name.text == "sum":
            span = self._range(depth)
            self._expect(",")
            return [name, sign("("), *self._phrase(depth), *span, self._expect(")")]
        if name.text not in (*FUNCTIONS, "min", "max", "sqr", "pow"):
            fault = "is not supported" if name.text in _UNSUPPORTED else "is unknown"
            raise self._fault(name, f"the function {quoted(name.text)} {fault}")
        arguments = self._phrase(depth)
        if name.text == "sqr":
            return [sign("(("), *arguments, self._expect(")"), sign("^2)")]
        if name.text == "pow":
            self._expect(",")
            return [
                sign("(("),
                *arguments,
                sign(")^("),
                *self._phrase(depth),
                self._expect(")"),
                sign(")"),
            ]
        while self._accept(","):
            arguments += [sign(","), *self._phrase(depth)]
        return [name, sign("("), *arguments, self._expect(")")]

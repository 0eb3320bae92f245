"""A recursive-descent parser for the expression language. Nothing is ever evaluated as code."""

from fractions import Fraction

from infimum.language.syntax import (
    Call,
    Chain,
    Comparison,
    Expression,
    ExpressionError,
    Fold,
    Name,
    Range,
)
from infimum.language.tokens import END, NAME, SUPERSCRIPTS, canonical_name, tokenize
from infimum.model.errors import quoted, suggestion
from infimum.model.limits import MAX_NESTING, MAX_TERMS
from infimum.model.numbers import Exact, checked, parse_decimal, to_exact, whole_if_possible
from infimum.operators.table import FUNCTIONS, Op
from infimum.runtime.watch import heed

FOLDS = {"sum": Op.ADD, "prod": Op.MUL, "min": Op.MIN, "max": Op.MAX}
KEYWORDS = ("for", "in")
TOO_LARGE = f"the model has more than {MAX_TERMS:,} terms once its sums are written out"

_ADDING = {"+": Op.ADD, "-": Op.SUB}
_MULTIPLYING = {"*": Op.MUL, "/": Op.DIV}
_COMPARISONS = {"<=": "<=", ">=": ">=", "==": "==", "=": "=="}
_ROOT_SIGN = "\u221a"


class Parser:
    """Parses one text. Afterwards it knows the names used and the size of what it read."""

    def __init__(self, text: str) -> None:
        self.tokens = tokenize(text)
        if len(self.tokens) > 4 * MAX_TERMS:
            raise ExpressionError(0, TOO_LARGE)
        self.position = 0
        self.free_names: set[str] = set()
        self.terms = 0  # outside any fold
        self.folds: list[Fold] = []  # the outermost ones
        self._depth = 0

    def whole_expression(self) -> Expression:
        expression = self.expression()
        self.expect(END, "an operator")
        return expression

    def whole_constraint(self) -> Comparison:
        sides = [self.expression()]
        signs: list[str] = []
        while (sign := self.tokens[self.position]) in _COMPARISONS and len(signs) < 2:
            if signs and not sign == signs[0] != "==":
                raise ExpressionError(self.position, "a range has '<=' twice, or '>=' twice")
            self.position += 1
            signs.append(_COMPARISONS[sign])
            sides.append(self.expression())
        if not signs:
            raise self._unexpected(self.position, "'<=', '>=' or '=='")
        ranges = self.ranges()
        self.expect(END, "an operator")
        if ranges:  # it is as large as a sum of its sides would be
            self.terms, self.folds = 0, [Fold(0, Op.ADD, 0, ranges, self.terms, self.folds)]
        return Comparison(sides[::-1] if signs[0] == ">=" else sides, signs[0], ranges)

    def expression(self) -> Expression:
        """A sum of products. Both levels share a frame, to leave Python's stack room to nest."""
        tokens = self.tokens
        terms: list[tuple[Op, int, Expression]] = []
        sign, sign_position = Op.ADD, self.position
        while True:
            heed()
            first = self._factor()
            factors = []
            while op := _MULTIPLYING.get(tokens[self.position]):
                self.position += 1
                factors.append((op, self.position - 1, self._factor()))
            terms.append((sign, sign_position, Chain(first, factors) if factors else first))
            if tokens[self.position] not in _ADDING:
                return Chain(terms[0][2], terms[1:]) if len(terms) > 1 else terms[0][2]
            sign, sign_position = _ADDING[tokens[self.position]], self.position
            self.position += 1

    def _factor(self) -> Expression:
        position = self.position
        token = self.tokens[position]
        self.position += 1
        self.terms += 1
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise ExpressionError(position, f"the expression nests more than {MAX_NESTING} deep")
        if self.terms > MAX_TERMS:
            raise ExpressionError(position, TOO_LARGE)

        base: Expression
        if token == "(":
            base = self.expression()
            self.expect(")", "an operator or ')'")
        elif "0" <= token[:1] <= "9" or (token[:1] == "." and token[1:2].isdigit()):
            base = self._number(position, token)
        elif token in ("-", "+", _ROOT_SIGN):
            operand = self._factor()
            self._depth -= 1
            op = Op.NEG if token == "-" else Op.SQRT
            return operand if token == "+" else Call(position, op, [operand])
        elif NAME.match(token) and token not in KEYWORDS:
            is_call = self.tokens[self.position] == "("
            base = self._call(position, token) if is_call else self._name(position, token)
        else:
            raise self._unexpected(position, "a number, a name or '('")

        position, token = self.position, self.tokens[self.position]
        if token == "^":
            self.position += 1
            base = Call(position, Op.POWER, [base, self._factor()])
        elif not token.isascii() and token[-1].translate(SUPERSCRIPTS) in "0123456789":
            self.position += 1
            base = Call(
                position, Op.POWER, [base, self._number(position, token.translate(SUPERSCRIPTS))]
            )
        self._depth -= 1
        return base

    def _number(self, position: int, token: str) -> Exact:
        if len(token) < 19 and token.isdigit():
            return int(token)
        whole, _, decimals = token.partition(".")
        if len(token) < 19 and decimals.isdigit():
            return whole_if_possible(Fraction(int(whole + decimals), 10 ** len(decimals)))
        try:
            return to_exact(checked(parse_decimal(token)))
        except ValueError as error:
            raise ExpressionError(position, str(error)) from None

    def _name(self, position: int, token: str) -> Name:
        name = Name(position, canonical_name(token), [])
        self.free_names.add(name.name)
        while self.accept("["):
            name.indices.append(self.expression())
            while self.accept(","):
                name.indices.append(self.expression())
            self.expect("]", "an operator or ']'")
        return name

    def _call(self, position: int, name: str) -> Expression:
        if name not in FUNCTIONS and name not in FOLDS:
            hint = suggestion(name.lower(), [*FUNCTIONS, *FOLDS]) or "; to multiply, write '*'"
            raise ExpressionError(position, f"unknown function {quoted(name)}{hint}")
        self.position += 1
        terms_before, folds_before = self.terms, len(self.folds)
        names_before = self.free_names
        if name in FOLDS:
            self.free_names = set()
        arguments = [self.expression()]
        if name in FOLDS and self.tokens[self.position] == "for":
            ranges = self.ranges()
            names_before |= self.free_names - {span.name for span in ranges}
            self.free_names = names_before
            self.expect(")", "an operator or ')'")
            body_terms, inner = self.terms - terms_before, self.folds[folds_before:]
            fold = Fold(position, FOLDS[name], arguments[0], ranges, body_terms, inner)
            self.terms, self.folds[folds_before:] = terms_before, [fold]
            return fold
        if name in ("sum", "prod"):
            raise self._unexpected(self.position, f"a range, as in {name}(x[i] for i in 1..n)")
        while self.accept(","):
            arguments.append(self.expression())
        self.expect(")", "an operator or ')'")
        if name in FOLDS:
            names_before |= self.free_names
            self.free_names = names_before
        if (name in FOLDS) == (len(arguments) == 1):
            wanted = "two or more arguments, or a range" if name in FOLDS else "one argument"
            raise ExpressionError(position, f"{name} takes {wanted}")
        return Call(position, FOLDS[name] if name in FOLDS else FUNCTIONS[name], arguments)

    def ranges(self) -> list[Range]:
        """Any number of `for i in first..last`. A comma may stand for a later `for`."""
        ranges: list[Range] = []
        while self.accept("for") or (ranges and self.accept(",")):
            position, name = self.position, self.tokens[self.position]
            if not NAME.match(name) or name in KEYWORDS:
                raise self._unexpected(position, "the name of an index")
            if len(ranges) == 8:
                raise ExpressionError(position, "at most 8 ranges may follow one another")
            self.position += 1
            self.expect("in", "'in'")
            folds_before = len(self.folds)
            first = self.expression()
            self.expect("..", "'..'")
            ranges.append(Range(position, canonical_name(name), first, self.expression()))
            # Ranges are evaluated to learn the model's size, so they must be cheap themselves.
            if len(self.folds) > folds_before:
                raise ExpressionError(position, "a range cannot hold a sum; make that a parameter")
        return ranges

    def accept(self, token: str) -> bool:
        found = self.tokens[self.position] == token
        self.position += found
        return found

    def expect(self, token: str, wanted: str) -> None:
        if not self.accept(token):
            raise self._unexpected(self.position, wanted)

    def _unexpected(self, position: int, wanted: str) -> ExpressionError:
        token = self.tokens[position]
        found = "the end of the expression" if token == END else quoted(token)
        hint = ""
        if wanted.startswith("an operator") and token not in KEYWORDS:
            if token == "(" or token[:1].isalnum():
                hint = "; to multiply, write '*'"
            elif token == ",":
                hint = "; a decimal is written with '.'"
        return ExpressionError(position, f"expected {wanted}, found {found}{hint}")

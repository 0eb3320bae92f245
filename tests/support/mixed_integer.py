"""Small random mixed-integer models, each with all its feasible points on a grid.

A family of rows or of terms gives one reduction, or one kind of cut, something to do.
"""

import itertools
import re
from fractions import Fraction

import mpmath

mp = mpmath.MPContext()
mp.prec = 200


def _exactly_rounded(function):
    def rounded(x):
        sign, mantissa, exponent, _ = function(mp.mpf(x.numerator) / x.denominator)._mpf_
        return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent

    return rounded


_FUNCTIONS = {name: _exactly_rounded(getattr(mp, name)) for name in ("exp", "log", "sqrt", "sin")}


def _compiled(text):
    """Numbers become rationals."""
    numbers = {}

    def name(match):
        numbers[key := f"n{len(numbers)}"] = Fraction(match[0])
        return key

    code = compile(re.sub(r"\b[\d.]+", name, text).replace("^", "**"), "", "eval")
    return lambda point: eval(code, _FUNCTIONS | numbers, point)


class MixedIntegerModel:
    """Binaries a to f, an integer k, and continuous x and y."""

    def __init__(self, rng, families, is_pure=False):
        self.rng, self.binaries = rng, list("abcdef")
        self.continuous = [] if is_pure else ["x", "y"]
        self.grids = dict.fromkeys(self.binaries, (0, 1)) | {"k": range(-1, 3)}
        self.grids |= dict.fromkeys(self.continuous, (0, Fraction(3, 2), 2, 4))
        self.anchor = {name: Fraction(rng.choice(grid)) for name, grid in self.grids.items()}
        self.rows, self.terms, self.decimals = [], [], rng.choice([0, 1, 2])
        self.terms += [f"{self.weight(-9, 5)}*{name}" for name in self.grids]
        for family in families:
            family(self)
        self.cost = " + ".join(self.terms)

    def weight(self, least=1, most=9):
        return f"({self.rng.uniform(least, most):.{self.decimals}f})"

    def some(self, count, names=None):
        return self.rng.sample(list(names or self.grids), count)

    def real(self):
        return self.rng.choice(self.continuous or ["(k + 1)"])

    def sum_of(self, names, least=1, most=9):
        return " + ".join(f"{self.weight(least, most)}*{name}" for name in names)

    def cap(self, body, room=3):
        """A row that the anchor meets."""
        end = -(-100 * _compiled(body)(self.anchor) // 1) + self.rng.randint(0, 100 * room)
        self.rows.append(f"{body} <= {end / 100:.2f}")

    def holds(self, row):
        """Adds the row if the anchor meets it."""
        self.rows += [row] * _compiled(row)(self.anchor)

    @property
    def problem(self):
        kinds = {
            name: "continuous" if name in self.continuous else "integer" for name in self.grids
        }
        variables = {
            name: {"lower": grid[0], "upper": grid[-1], "type": kinds[name]}
            for name, grid in self.grids.items()
        }
        return {"variables": variables, "minimize": self.cost, "constraints": self.rows}

    def feasible_points(self):
        """With their costs, the best first. Without continuous variables there are no others."""
        rows, cost = [_compiled(row) for row in self.rows], _compiled(self.cost)
        grids = [[Fraction(x) for x in grid] for grid in self.grids.values()]
        wholes = list(itertools.product(*grids[:7]))
        reals = list(itertools.product(*grids[7:]))
        points = [whole + self.rng.choice(reals) for whole in wholes for _ in reals[:2]]
        points = dict.fromkeys([*points, tuple(self.anchor.values())])
        named = (dict(zip(self.grids, each, strict=True)) for each in points)
        feasible = (point for point in named if all(row(point) for row in rows))
        return sorted((cost(point), list(point.values())) for point in feasible)


def knapsacks(m):
    for _ in range(2):
        m.cap(m.sum_of(m.some(5, m.binaries), m.rng.choice([-4, 2, 2]), 9))


def mixed_rows(m):
    for _ in range(3):
        m.cap(m.sum_of(m.some(4), -6, 9))


def big_m(m):
    for name, switch in zip(m.continuous, m.some(2, m.binaries), strict=False):
        m.holds(f"{name} <= {m.weight(5, 50)}*{switch}")
        m.terms.append(f"{m.weight(8, 14)}*{switch}")
    m.cap(f"{m.sum_of(m.some(2))} - 100*(1 - {m.rng.choice(m.binaries)})")


def conflicts(m):
    literals = [name if m.rng.random() < 0.8 else f"(1 - {name})" for name in m.binaries]
    for first, second in itertools.combinations(literals, 2):
        if m.rng.random() < 0.8:
            m.holds(f"{first} + {second} <= 1")


def multiples_of_a_row(m):
    body = m.sum_of(m.some(3), -5, 9)
    for factor in m.rng.sample(["1", "2", "-0.3", "-7", "(1/3)"], 3):
        m.cap(f"{factor}*({body})")


def singletons(m):
    for name in m.some(3):
        m.cap(f"{m.weight(-5, 5)}*{name}", 1)


def whole_combinations(m):
    """Only some of them make x whole."""
    scale, step = m.rng.choice([1, 2, 3]), m.rng.choice(["1", "1", "0.5"])
    rest = m.anchor[name := m.rng.choice(m.continuous or "k")] - Fraction(step) * (
        m.anchor["a"] + m.anchor["b"]
    )
    m.rows.append(f"{scale}*{name} == {scale}*({step}*(a + b) + {float(rest)})")


def products_of_binaries(m):
    m.terms += [
        m.sum_of(["*".join(m.rng.choices(m.binaries, k=size))], -9, 9) for size in (2, 2, 3, 4)
    ]


def products_with_a_sum(m):
    names, factor = m.some(3, m.binaries), m.real()
    total = sum(m.anchor[name] for name in names)
    m.rows.append(f"{' + '.join(names)} {m.rng.choice(['==', '<=', '>='])} {total}")
    m.terms.append(m.sum_of([f"{name}*{factor}" for name in names[: m.rng.randint(2, 3)]], -5, 5))


def convex_functions(m):
    for shape in m.rng.sample(
        ["{}^2", "exp({}/2)", "-log({} + 0.5)", "-sqrt({})", "1/({} + 1)"], 2
    ):
        m.terms.append(f"{m.weight(1, 3)}*({shape.format(m.real())})")
    m.cap(f"(k - 0.3)^2 + {m.real()}^4/50")


def quadratic_forms(m):
    """Convex, or nearly so."""
    x, y, cross = m.real(), "k", m.rng.choice(["1", "-1.5", "2", "-2", "2.0000001"])
    m.terms.append(f"{x}^2 + {cross}*{x}*{y} + {y}^2")
    m.cap(f"2*{x}^2 - {cross}*{x}*{y} + 0.5*{y}^2", 9)


def cones(m):
    x, y = m.continuous or ("(k + 1)", "a")
    m.terms.append(
        m.rng.choice(
            [f"4*sqrt({x}^2 + 2*(k - 0.5)^2 + 1)", f"-3*sqrt({x}*{y})", f"2*k^2/({y} + 0.5)"]
        )
    )


def nonconvex_functions(m):
    shapes = [
        "{}*{}",
        "{}/({} + 1)",
        "sin({} + {})",
        "({} - {})^3/9",
        "abs({} - 2*{})",
        "max({}, {})",
    ]
    for shape in m.rng.sample(shapes, 2):
        m.terms.append(f"{m.weight(-3, 3)}*{shape.format(m.some(1)[0], m.real())}")
    m.cap(f"{m.weight(-3, 3)}*{m.rng.choice(shapes).format('k', m.real())} + {m.sum_of(m.some(1))}")


FAMILIES = [
    *(knapsacks, mixed_rows, big_m, conflicts, multiples_of_a_row, singletons, whole_combinations),
    *(products_of_binaries, products_with_a_sum, convex_functions, quadratic_forms, cones),
    nonconvex_functions,
]

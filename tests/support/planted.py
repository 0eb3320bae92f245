"""Random problems whose optimum and minimizers are known exactly."""

import re
from fractions import Fraction

from infimum import InputError, Problem
from infimum.language.builder import build_model
from tests.support.oracle import random_formula


def _decimal(rng, lower, upper):
    return Fraction(rng.randint(int(lower * 20), int(upper * 20)), 20)


def planted_problem(rng, most_variables=3):
    """A problem, its optimum, and all its minimizers: inside, on faces and at corners.

    The objective is a product with a factor for each minimizer, which is 0 only there. Factors are
    multiplied out, and the offset hidden, so that interval bounds overestimate as they really do.
    """
    names = ["x", "y", "z"][: rng.randint(1, most_variables)]
    ranges = [(lower := _decimal(rng, -2, 0), lower + _decimal(rng, 1, 3)) for _ in names]
    points = {
        tuple(rng.choice([lo, hi, (lo + hi) / 2, _decimal(rng, lo, hi)]) for lo, hi in ranges)
        for _ in range(rng.randint(1, 2))
    }
    factors = [
        " + ".join(_rise(rng, *parts) for parts in zip(names, point, ranges, strict=True))
        for point in sorted(points)
    ]
    weight = f"2 + sin({random_formula(rng, names, 2, total=True).text})"
    optimum, sign = _decimal(rng, -3, 3), rng.choice([1, -1])
    tilt = f"{names[0]}*({names[-1]} + 1) - {names[0]}*{names[-1]} - {names[0]}"
    cost = f"({weight})*({')*('.join(factors)}) + {optimum} + ({tilt})/8"
    problem = {
        "variables": {
            name: [str(lo), str(hi)] for name, (lo, hi) in zip(names, ranges, strict=True)
        },
        "minimize" if sign > 0 else "maximize": f"{sign}*({cost})",
    }
    return problem, sign * optimum, sorted(points)


def _rise(rng, name, place, ends):
    """A term that is 0 at `place`, and positive elsewhere within the ends."""
    away = f"({name} - ({place}))"
    shapes = [
        f"{name}^2 - ({2 * place})*{name} + {place**2}",
        f"cosh{away} - 1",
        f"1 - cos({away}/2)",
        f"abs{away}",
        f"max({away}, -2*{away})",
    ]
    if place in ends:
        inward = away if place == ends[0] else f"(-{away})"
        shapes += [inward, f"{inward}*(4 - {inward})", f"log(1 + {inward})", f"sqrt{inward}"] * 2
    return rng.choice(shapes)


def _links(rng):
    names = [f"x{index}" for index in range(rng.randint(3, 7))]
    rng.shuffle(names)
    return names, [(rng.choice(names[:i][-2:]), names[i]) for i in range(1, len(names))]


def planted_tree(rng):
    """Like `planted_problem`, as a sum of terms that link two variables each.

    Slopes and waves are added to one link and taken from the next, so no link is least where the
    sum is.
    """
    names, links = _links(rng)
    ranges = {name: (lower := _decimal(rng, -2, 0), lower + _decimal(rng, 1, 3)) for name in names}
    points = [
        {name: rng.choice([*ends, _decimal(rng, *ends)]) for name, ends in ranges.items()}
        for _ in range(rng.randint(1, 2))
    ]
    terms = []
    for link in links:
        factors = (
            " + ".join(_rise(rng, name, point[name], ranges[name]) for name in link)
            for point in points
        )
        weight = f"2 + sin({random_formula(rng, list(link), 2, total=True).text})"
        slope = f"{rng.choice(['', 'sin'])}({rng.randint(-3, 3)}*{link[0]})"
        terms.append(f"({weight})*({')*('.join(factors)}) + {slope}*({link[1]} + 1)")
        terms.append(f"-{slope}*{link[1]} - {slope}")
    optimum, sign = _decimal(rng, -3, 3), rng.choice([1, -1])
    problem = {
        "variables": {name: list(map(str, ends)) for name, ends in sorted(ranges.items())},
        "minimize" if sign > 0 else "maximize": f"{sign}*({' + '.join(terms)} + {optimum})",
    }
    return problem, sign * optimum, [[point[name] for name in sorted(names)] for point in points]


def random_tree(rng):
    names, links = _links(rng)
    terms = (
        f"{random_formula(rng, list(link), 3, rng.random() < 0.6).text} + sin({'*'.join(link)})"
        for link in links
    )
    variables = {name: [rng.choice([-2, 0, 0.1]), rng.choice([0.1, 1, 3])] for name in names}
    return {"variables": variables, "minimize": " + ".join(terms)}


def planted_constraints(rng, as_minimizer):
    """A random problem, a point that is exactly feasible, and the objective's value there.

    Constraints are often active at the point, since each compares a formula with its own value
    there. With `as_minimizer`, so does one for the objective, and the point is a global minimizer.
    """
    names = ["x", "y", "z", "w"][: rng.randint(1, 4)]
    variables, point = {}, []
    for name in names:
        is_integer = rng.random() < 0.2
        x = Fraction(rng.randint(-3, 3)) if is_integer else _decimal(rng, -2, 2)
        lower, upper = (
            rng.choice([None, *[str(x + sign * _decimal(rng, 0, 3))] * 5, str(x)])
            for sign in (-1, 1)
        )
        variables[name] = {
            "lower": lower,
            "upper": upper,
            "type": "integer" if is_integer else "continuous",
        }
        point.append(x)

    def formula():
        """Its text, the same at the point, and its value there. It is defined all around it."""
        while True:
            chosen = random_formula(rng, names, rng.randint(1, 3), total=rng.random() < 0.3)
            name, other = rng.choice(names), rng.choice(names)
            extra = rng.choice(["0", f"0.3*{name}", f"{name}*{other}", f"{name}*log({name})"])
            text = f"{chosen.text} + {extra}"
            at_point = re.sub(r"\b[xyzw]\b", lambda m: f"({point[names.index(m[0])]})", text)
            try:
                bounds = build_model(Problem(variables={"x": [at_point] * 2}, minimize="x")).bounds[
                    0
                ]
            except InputError:
                continue
            if bounds.outer_upper - bounds.outer_lower < 1e-9:
                return text, at_point, (bounds.outer_lower, bounds.outer_upper)

    constraints = []
    for _ in range(rng.randint(1, 3)):
        text, at_point, _ = formula()
        slack = rng.choice(["", "", " + 0.5"])
        shapes = [f"{text} <= {at_point}{slack}", f"{at_point} <= {text}{slack}"] * 2
        constraints.append(rng.choice([*shapes, f"{text} == {at_point}"]))
    text, at_point, value = formula()
    constraints += [f"{text} >= {at_point}"] * as_minimizer
    return {"variables": variables, "minimize": text, "constraints": constraints}, point, value

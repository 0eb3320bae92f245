"""Random problems whose optimum and minimizers are known exactly."""

from fractions import Fraction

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

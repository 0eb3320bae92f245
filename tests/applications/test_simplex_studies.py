"""Aparicio and others' tables I to IV, and a plain enumeration."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import infimum
from infimum.applications import simplex_shapes as shapes
from infimum.applications import simplex_study as study
from infimum.applications.simplex_study_schema import StudyRequest
from infimum.jobs.engine import Saving, run
from infimum.runtime.snapshot import Snapshot


def studied(dimension, epsilon, rule, **more):
    return infimum.study_simplex({"dimension": dimension, "epsilon": epsilon, "rule": rule} | more)


def classes_of(result):
    return [(round(each.quality, 4), each.count) for each in result.classes]


@pytest.mark.parametrize("halvings", range(1, 7))
def test_tables_1_and_2(halvings):
    triangle, tetrahedron = (studied(n, 0.5**halvings, "angle") for n in (2, 3))
    assert triangle.simplices == [11, 47, 191, 767, 3_071, 12_287][halvings - 1]
    assert tetrahedron.simplices == [47, 351, 2_751, 21_887, 174_847, 1_398_271][halvings - 1]
    assert (triangle.levels, tetrahedron.levels) == (2 * halvings + 2, 3 * halvings + 3)
    # The last two of the tetrahedron's classes first appear below level 6.
    assert (len(triangle.classes), len(tetrahedron.classes)) == (3, 8 if halvings > 1 else 6)


def test_tables_3_and_4():
    assert classes_of(studied(2, 1 / 32, "first")) == [(1, 683), (0.6429, 1706), (0.3333, 682)]
    angle, first = (studied(3, 1 / 32, rule) for rule in ("angle", "first"))
    qualities = [1, 0.7504, 0.6509, 0.6177, 0.4994, 0.4414, 0.4081, 0.3729]
    counts = [1, 12400, 24800, 25050, 56176, 6324, 25048, 25048]
    assert classes_of(angle) == list(zip(qualities, counts, strict=True))
    assert (first.simplices, len(first.classes), first.levels) == (259_701, 300, 20)
    assert (round(first.mean_quality, 4), round(angle.mean_quality, 4)) == (0.4117, 0.5926)


def enumerated(dimension, epsilon, rule):
    """With coordinates, one simplex at a time."""
    sizes, classes = Counter(), Counter()
    pending = [(0, np.eye(dimension + 1))]
    pairs = list(itertools.combinations(range(dimension + 1), 2))
    while pending:
        level, vertices = pending.pop()
        squares = ((vertices[:, None] - vertices) ** 2).sum(axis=2) / 2
        sizes[level] += 1
        orders = itertools.permutations(range(dimension + 1))
        classes[
            min(
                tuple(squares[order[j], order[k]] / squares.max() for j, k in pairs)
                for order in orders
            )
        ] += 1
        if Fraction(squares.max()) <= Fraction(str(epsilon)) ** 2:
            continue

        def angle_sum(edge, vertices=vertices):
            total = 0
            for at in edge:
                rays = np.delete(vertices, at, axis=0) - vertices[at]
                rays /= np.linalg.norm(rays, axis=1)[:, None]
                total += sum(math.acos(a @ b) for a, b in itertools.combinations(rays, 2))
            return round(total, 8)

        longest = [edge for edge in pairs if squares[edge] == squares.max()]
        edge = min(longest, key=angle_sum) if rule == "angle" else longest[0]
        for replaced in edge:
            half = vertices.copy()
            half[replaced] = vertices[list(edge)].mean(axis=0)
            pending.append((level + 1, half))
    return [sizes[level] for level in range(len(sizes))], sorted(classes.values())


@pytest.mark.parametrize("rule", ["first", "angle"])
@pytest.mark.parametrize(
    ("dimension", "epsilon"), [(1, 0.1), (2, 0.07), (3, 0.19), (4, 0.55), (5, 0.9), (3, 1)]
)
def test_a_plain_enumeration_agrees(dimension, epsilon, rule):
    result = studied(dimension, epsilon, rule)
    counts = sorted(each.count for each in result.classes)
    assert (result.level_sizes, counts) == enumerated(dimension, epsilon, rule)


def test_the_limit_on_classes_is_reported_and_counting_goes_on():
    whole, cut = studied(6, 0.5, "first"), studied(6, 0.5, "first", max_classes=20)
    assert (whole.class_limit_reached, cut.class_limit_reached, len(cut.classes)) == (
        False,
        True,
        20,
    )
    assert cut.simplices == whole.simplices == sum(each.count for each in whole.classes)
    assert "limit of 20 classes" in cut.message


def test_counts_do_not_overflow():
    assert studied(2, 2.0**-45, "first").simplices == 3 * 4**45 - 1


def test_depth_first_and_in_legs(monkeypatch):
    whole = studied(4, 0.2, "first")
    monkeypatch.setattr(study, "_WIDEST_FRONT", 5_000)
    result = None
    for legs in range(1, 1000):
        request = StudyRequest(dimension=4, epsilon=0.2, settings={"node_limit": 3_000 * legs})
        previous = result and Snapshot.from_bytes(result.checkpoint.to_bytes())
        result = run(study.plan_study(request), saving=Saving(previous, lambda make: None))
        if result.status == "complete":
            break
    assert legs > 2
    assert (result.level_sizes, classes_of(result)) == (whole.level_sizes, classes_of(whole))


def test_a_time_limit():
    result = studied(9, 0.01, "angle", settings={"time_limit": 0.2})
    assert (result.status, result.stopped_by) == ("stopped", "time_limit")
    assert result.level_sizes[:3] == [1, 2, 4]


def test_shapes_that_only_look_alike_are_told_apart():
    def with_long_edges(*cycles):
        matrix = 10 - 10 * np.eye(7, dtype=np.int64)
        for cycle in cycles:
            matrix[cycle, np.roll(cycle, 1)] = matrix[np.roll(cycle, 1), cycle] = 11
        return matrix

    ring, pair = with_long_edges(range(7)), with_long_edges([0, 1, 2], [3, 4, 5, 6])
    assert shapes.are_congruent(pair, with_long_edges([0, 1, 2, 3], [4, 5, 6]))
    assert not shapes.are_congruent(ring, pair)

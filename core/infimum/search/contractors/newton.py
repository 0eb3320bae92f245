"""Interval Newton on the gradient: the Gauss-Seidel step of Hansen and Sengupta, on one pack."""

import math

from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    between,
    choose,
    div,
    exactly,
    holds_zero,
    is_empty,
    join,
    meet,
    mul,
    neg,
    read,
    solve_product,
    square,
    sub,
    write,
)
from infimum.interval.lanes import Floats, Mask, Pack, load, maximum, spread, store, where
from infimum.interval.rounding import INF, LARGEST, add_down, div_up
from infimum.runtime.compilation import compiled, inlined
from infimum.search.bounding.cost import offset
from infimum.search.nodes.state import Algebra, Batch


@inlined
def is_free(algebra: Algebra, variable: int) -> Mask:
    return load(algebra.free, (variable, 0)) == 1.0


@inlined
def set_free(algebra: Algebra, variable: int, free: Mask) -> None:
    store(algebra.free, (variable, 0), where(free, 1.0, 0.0))


@compiled
def set_up_system(
    algebra: Algebra, batch: Batch, at_centres: Floats, hessian: Floats, lane: int
) -> None:
    """`matrix * step + residuals = 0` for the free coordinates. The others act as parameters."""
    n = len(algebra.offsets)
    for i in range(n):
        write(algebra.offsets, i, 0, offset(batch, i, lane))
    zero = exactly(0.0)
    for i in range(n):
        residual = read(at_centres, i, lane)
        for j in range(n):
            entry = read(hessian, i * n + j, 0)
            moved = mul(entry, read(algebra.offsets, j, 0))
            residual = add(residual, choose(is_free(algebra, j), zero, moved))
            identity = exactly(1.0 if i == j else 0.0)
            both_free = is_free(algebra, i) & is_free(algebra, j)
            write(algebra.matrix, i * n + j, 0, choose(both_free, entry, identity))
        write(algebra.residuals, i, 0, choose(is_free(algebra, i), residual, zero))


@compiled
def is_convex(algebra: Algebra) -> Mask:
    """Whether every symmetric matrix in the system's is positive definite: interval Cholesky."""
    n, work = len(algebra.offsets), algebra.product
    for entry in range(n * n):
        write(work, entry, 0, read(algebra.matrix, entry, 0))
    definite = spread(0.0) == 0.0
    for k in range(n):
        pivot = read(work, k * n + k, 0)
        definite = definite & (pivot.lo > 0.0)
        for i in range(k + 1, n):
            lead = read(work, i * n + k, 0)
            for j in range(k + 1, i + 1):
                cross = square(lead) if i == j else mul(lead, read(work, j * n + k, 0))
                write(work, i * n + j, 0, sub(read(work, i * n + j, 0), div(cross, pivot)))
    return definite


@inlined
def _invert_midpoint(algebra: Algebra) -> None:
    """By Gauss-Jordan. Any finite preconditioner is sound, so a failure just gives the identity."""
    n, inverse = len(algebra.offsets), algebra.inverse
    for entry in range(n * n):
        span = read(algebra.matrix, entry, 0)
        store(inverse, (entry, 0), 0.5 * span.lo + 0.5 * span.hi)
    size = spread(0.0)
    for k in range(n):
        pivot = load(inverse, (k * n + k, 0))
        size = size + abs(pivot)
        reciprocal = 1.0 / pivot
        store(inverse, (k * n + k, 0), spread(1.0))
        for j in range(k * n, k * n + n):
            store(inverse, (j, 0), load(inverse, (j, 0)) * reciprocal)
        for i in range(n):
            if i != k:
                factor = load(inverse, (i * n + k, 0))
                store(inverse, (i * n + k, 0), spread(0.0))
                for j in range(n):
                    reduced = load(inverse, (i * n + j, 0)) - factor * load(inverse, (k * n + j, 0))
                    store(inverse, (i * n + j, 0), reduced)
    for entry in range(n * n):
        size = size + abs(load(inverse, (entry, 0)))
    for entry in range(n * n):
        identity = 1.0 if entry % (n + 1) == 0 else 0.0
        store(inverse, (entry, 0), where(size <= LARGEST, load(inverse, (entry, 0)), identity))


@compiled
def precondition(algebra: Algebra) -> None:
    """`product` becomes the preconditioned matrix, with the residuals as one more column."""
    _invert_midpoint(algebra)
    n = len(algebra.offsets)
    for i in range(n):
        for j in range(n + 1):
            total = exactly(0.0)
            for k in range(n):
                entry = (
                    read(algebra.matrix, k * n + j, 0) if j < n else read(algebra.residuals, k, 0)
                )
                total = add(total, mul(exactly(load(algebra.inverse, (i * n + k, 0))), entry))
            write(algebra.product, i * (n + 1) + j, 0, total)


@compiled
def step_radius(algebra: Algebra) -> Pack:
    """Varah's bound on the step where the system is diagonally dominant, or inf.

    Gauss-Seidel cannot start on a box that is infinite in several coordinates; this can.
    """
    n = len(algebra.offsets)
    radius = spread(0.0)
    for i in range(n):
        margin = absolute(read(algebra.product, i * (n + 1) + i, 0)).lo
        for j in range(n):
            if j != i:
                margin = add_down(margin, -absolute(read(algebra.product, i * (n + 1) + j, 0)).hi)
        residual = absolute(read(algebra.product, i * (n + 1) + n, 0)).hi
        radius = maximum(where(margin > 0.0, div_up(residual, margin), INF), radius)
    return radius


@compiled
def gauss_seidel(algebra: Algebra, i: int, radius: Pack) -> tuple[Span, Span, Mask]:
    """Solves row `i` for its step, within the box, and keeps that for the later rows.

    Returns the step, a gap in it (or NaN), and whether it fell strictly inside the box. If that is
    so for every free row, the box holds exactly one stationary point.
    """
    n = len(algebra.offsets)
    rest = read(algebra.product, i * (n + 1) + n, 0)
    for j in range(n):
        if j != i:
            step = choose(is_free(algebra, j), read(algebra.offsets, j, 0), exactly(0.0))
            step = meet(step, between(-radius, radius))
            rest = add(rest, mul(read(algebra.product, i * (n + 1) + j, 0), step))
    diagonal, old = read(algebra.product, i * (n + 1) + i, 0), read(algebra.offsets, i, 0)
    first, second = solve_product(diagonal, neg(rest))
    inside = ~holds_zero(diagonal) & (first.lo > old.lo) & (first.hi < old.hi)
    first, second = meet(old, first), meet(old, second)
    new = join(first, second)
    write(algebra.offsets, i, 0, choose(is_free(algebra, i) & ~is_empty(new), new, old))
    gap = choose(is_empty(first) | is_empty(second), exactly(math.nan), Span(first.hi, second.lo))
    return new, gap, inside

"""Dolan and More's profiles: the share of problems solved within a factor of the fastest solver."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

DOCS = Path(__file__).parent.parent / "docs" / "images"


def draw_profile(name: str, runs: Mapping[str, Sequence[tuple[float, bool]]]) -> None:
    """Takes each solver's seconds, and whether it finished. Alone, a solver gets no picture."""
    if len(runs) < 2:
        return
    times = np.array([[t if is_done else math.inf for t, is_done in own] for own in runs.values()])
    ratios = times / times.min(axis=0).clip(1e-6, 1e9)
    end = 1.5 * ratios[np.isfinite(ratios)].max()
    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver, own in zip(runs, ratios, strict=True):
        steps = np.sort([1, *own[np.isfinite(own)], end])
        axes.step(steps, (own <= steps[:, None]).mean(axis=1), where="post", label=solver)
    axes.set(xscale="log", xlim=(1, end), ylim=(0, 1.02), ylabel="share of problems solved")
    axes.set(xlabel="time, as a multiple of the fastest solver's")
    axes.legend(loc="lower right")
    figure.savefig(DOCS / f"{name}-profile.png", dpi=110)

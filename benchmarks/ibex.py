"""IbexOpt as a peer, through a Minibex file."""

import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.replay import replay
from infimum.model.model import Model


def _infix(sign: str) -> Callable[["_Text", "_Text"], "_Text"]:
    return lambda a, b: _Text(f"({a} {sign} {b})")


class _Text(str):
    __add__, __sub__, __mul__, __truediv__ = map(_infix, "+-*/")

    def __neg__(self) -> "_Text":
        return _Text(f"(-{self})")


def _function(name: str) -> Callable[..., _Text]:
    if name == "pow":
        return lambda base, exponent: _Text(f"({base}^({exponent}))")
    return lambda *operands: _Text(f"{'ln' if name == 'log' else name}({', '.join(operands)})")


def as_minibex(model: Model) -> str:
    names = [_Text(f"x{index}") for index in range(len(model.names))]
    declarations = (
        f"{name} in [{bounds.outer_lower!r}, {bounds.outer_upper!r}];\n"
        for name, bounds in zip(names, model.bounds, strict=True)
    )
    objective = replay(model, names, lambda number: _Text(f"({number!r})"), _function)
    return f"variables\n{''.join(declarations)}minimize {objective};\n"


def solve_with_ibex(model: Model, time_limit: float) -> tuple[float, bool]:
    """The processor time that it reports, and whether the gap was closed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.bch").write_text(as_minibex(model))
        options = "--rel-eps-f=1e-6", "--abs-eps-f=1e-6", f"--timeout={time_limit}"
        output = subprocess.run(
            ["ibexopt", *options, "model.bch"], cwd=folder, capture_output=True, text=True
        ).stdout
    seconds = re.search(r"cpu time used:\s*([\d.e+-]+)s", output)
    return (float(seconds[1]), "optimization successful" in output) if seconds else (0.0, False)

"""Jobs that were stored in earlier formats. They are read as they are, and never rewritten."""

import json
from typing import Any

from infimum.applications.kinds import KINDS
from infimum.language.builder import build_model
from infimum.model.graph import Node
from infimum.model.problem import Problem
from infimum.operators.table import Op
from infimum.runtime.snapshot import Snapshot
from infimum_workers.keys import FORMAT_VERSION

_KINDS_THAT_SOLVE = ("solve", "conformation")
_DEFAULTS_OF_FORMAT_1 = {"equality_tolerance": 1e-8, "abs_tolerance": 1e-6, "x_tolerance": 1e-6}


def default_settings(version: int, kind: str) -> dict[str, Any]:
    """A job keeps the tolerances that it was accepted under."""
    return _DEFAULTS_OF_FORMAT_1 if version == 1 and kind in _KINDS_THAT_SOLVE else {}


def current_result(version: int, kind: str, stored: bytes) -> bytes:
    """With every field that a generated client requires."""
    if version == FORMAT_VERSION:
        return stored
    fields = json.loads(stored)
    for name, field in KINDS[kind].result.model_fields.items():
        if not field.is_required():
            fields.setdefault(name, field.get_default(call_default_factory=True))
    return json.dumps(fields, separators=(",", ":")).encode()


def must_begin_anew(version: int, problem: Problem, checkpoint: Snapshot | None) -> bool:
    """Format 1's search could misread these formulas, so its work on them proves nothing."""
    if version > 1 or (checkpoint and checkpoint.facts.get("verifies_points")):
        return False
    return any(map(_could_be_misread, build_model(problem).graph.nodes))


def _could_be_misread(node: Node) -> bool:
    if node.op is Op.LOG:
        return isinstance(node.left, Node) and node.left.op is Op.LOG
    return node.op in (Op.POWER, Op.SIGNED_POWER) and isinstance(node.right, Node | int)

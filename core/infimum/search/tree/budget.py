"""Costly rules are tried less and less often while they do not pay. No clock is read."""

from typing import Any

from infimum.runtime.compilation import inlined

_CREDIT = 30.0  # fruitless tries that are allowed at first, and after a run of successes
_LONGEST_PAUSE = 100.0


@inlined
def is_due(schedule: Any, rule: int) -> bool:
    schedule.skips[rule] -= 1
    return schedule.skips[rule] < 0


@inlined
def settle(schedule: Any, rule: int, worth: float) -> None:
    """`worth` is what a try has gained, in units of what a try costs."""
    debt = schedule.debt[rule]
    debt = (debt if debt < _CREDIT or worth < 1.0 else 0.5 * (debt + _CREDIT)) + 1.0 - worth
    schedule.debt[rule] = min(max(debt, 0.0), _CREDIT + _LONGEST_PAUSE)
    schedule.skips[rule] = int(max(schedule.debt[rule] - _CREDIT, 0.0))

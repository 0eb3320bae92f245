"""The limits of the second pass."""

import time
from collections.abc import Callable


class Budget:
    def __init__(
        self, deadline: float, most_bytes: float, cancelled: Callable[[], bool] | None = None
    ) -> None:
        self._deadline, self._most_bytes, self._cancelled = deadline, most_bytes, cancelled
        self.bytes, self._cause = 0, ""

    @property
    def cause(self) -> str:
        """Of a proof that has not been finished."""
        return self._cause or "the checker's rules cannot bound some part of the domain"

    def is_spent(self) -> bool:
        if time.monotonic() >= self._deadline:
            self._cause = self._cause or "its time ran out"
        elif self.bytes > self._most_bytes:
            self._cause = self._cause or "it outgrew the memory limit"
        elif self._cancelled and self._cancelled():
            self._cause = self._cause or "it was cancelled"
        return bool(self._cause)

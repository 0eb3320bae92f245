"""Every change of a job's state is one of the scripts in `lua/`, which Redis runs atomically."""

import functools
from importlib.resources import files
from typing import Any

from infimum_workers import keys

MOST_ATTEMPTS = 5

_CONSTANTS = {name: value for name, value in vars(keys).items() if name.isupper()} | {
    "FORMAT_VERSION": str(keys.FORMAT_VERSION),
    "MOST_ATTEMPTS": MOST_ATTEMPTS,
}


@functools.cache
def _source(name: str) -> str:
    folder = files(__package__) / "lua"
    constants = (
        f"local {key} = {value!r}\n"
        for key, value in _CONSTANTS.items()
        if isinstance(value, str | int)
    )
    return "".join(
        [*constants, *((folder / f"{part}.lua").read_text() for part in ("prelude", name))]
    )


class Scripts:
    """Its calls raise `redis.RedisError` while Redis is away."""

    def __init__(self, url: str) -> None:
        self.redis: Any = keys.connect(url)
        self._registered: dict[str, Any] = {}

    def _run(self, name: str, *arguments: Any) -> Any:
        if name not in self._registered:
            self._registered[name] = self.redis.register_script(_source(name))
        return self._registered[name](args=arguments)


def flattened(fields: dict[str, Any]) -> list[Any]:
    """As HSET takes them, without those that are None."""
    return [item for pair in fields.items() if pair[1] is not None for item in pair]

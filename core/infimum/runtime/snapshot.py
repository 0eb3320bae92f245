"""Part or all of an engine's state, in a form that can be stored and sent. There is no pickle."""

import io
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 1


@dataclass
class Snapshot:
    """As bytes, it is a NumPy `.npz` archive whose entry `facts` is JSON in UTF-8."""

    facts: dict[str, Any]
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        facts = json.dumps(self.facts | {"format": FORMAT_VERSION}).encode()
        with io.BytesIO() as buffer:
            np.savez(
                buffer, allow_pickle=False, facts=np.frombuffer(facts, np.uint8), **self.arrays
            )
            return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Snapshot":
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        facts = json.loads(arrays.pop("facts").tobytes())
        if facts["format"] > FORMAT_VERSION:
            raise ValueError(f"the checkpoint is in format {facts['format']}, of a newer release")
        return cls(facts, arrays)

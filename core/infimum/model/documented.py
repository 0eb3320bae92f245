"""The base of all schemas: the docstring under a field is its description."""

import functools
import inspect
import re
import sys
from typing import Any

from pydantic import BaseModel, ConfigDict

_CLASS = re.compile(r"(?m)^class (\w+).*((?:\n(?:[ )].*)?)*)")
# A field, the further lines of its declaration, and its docstring.
_FIELD = re.compile(r'\n    (\w+): .*(?:\n    [ )\]].*)*\n    """((?s:.*?))"""')


class Documented(BaseModel):
    model_config = ConfigDict(defer_build=True)  # until the descriptions are in

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Pydantic's `use_attribute_docstrings` does this too, in a fifth of a short run's time."""
        if cls.__module__.startswith("infimum"):
            for name, text in _FIELD.findall(_class_bodies(cls.__module__).get(cls.__name__, "")):
                if (field := cls.model_fields.get(name)) and field.description is None:
                    field.description = inspect.cleandoc(text)
        cls.model_rebuild(raise_errors=False)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """An earlier release's pickle lacks the newer fields."""
        for name, field in type(self).model_fields.items():
            if name not in state["__dict__"] and not field.is_required():
                state["__dict__"][name] = field.get_default(call_default_factory=True)
        super().__setstate__(state)


@functools.cache
def _class_bodies(module: str) -> dict[str, str]:
    with open(str(sys.modules[module].__file__), encoding="utf-8") as source:
        return dict(_CLASS.findall(source.read()))

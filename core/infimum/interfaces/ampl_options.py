"""A solver's options, as AMPL, Pyomo and JuMP give them."""

import re
import shlex
from collections.abc import Sequence

from infimum.language.assignments import assigned
from infimum.model.errors import InputError, quoted
from infimum.settings import Settings

OPTIONS_VARIABLE = "infimum_options"


def words_of(text: str) -> list[str]:
    try:
        return shlex.split(re.sub(r"\s*=\s*", "=", text))
    except ValueError as error:
        raise InputError.at(OPTIONS_VARIABLE, str(error).lower()) from None


def options_of(words: Sequence[str]) -> dict[str, str]:
    """Each is `name=value` or `name value`."""
    options, rest = {}, iter(word for word in words if word != "=")
    for word in rest:
        name, is_assigned, value = word.partition("=")
        if not is_assigned and not (value := next(rest, "")):
            raise InputError.at(None, f"{quoted(name)} has no value")
        value = value.strip("\"'")
        # Pyomo writes Python's constants as Python prints them.
        options[name] = {"True": "true", "False": "false", "None": "null"}.get(value, value)
    return options


def settings_from(options: dict[str, str]) -> Settings:
    """The protocol returns one point, so by default no time is spent on enclosing them all."""
    own = (
        f"{name}={value}" for name, value in options.items() if name not in ("outlev", "wantsol")
    )
    return Settings.parse(assigned({"find": "value"}, list(own)))

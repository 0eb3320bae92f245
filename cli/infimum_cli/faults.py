"""Bad input, as a command reports it."""

import contextlib
from collections.abc import Iterator

import click

from infimum.model.errors import InputError


class BadInput(click.ClickException):
    exit_code = 2


@contextlib.contextmanager
def faults_of(source: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise BadInput("\n".join(f"{source}: {fault}" for fault in error.faults)) from None

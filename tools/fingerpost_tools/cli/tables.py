"""The options that settle how a table is read. Every command that reads users' files has them."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any

import typer

from fingerpost_central.files.choices import Choices, state_choices


class _Repeats(StrEnum):
    sum = "sum"
    mean = "mean"
    last = "last"


def _repeatable(metavar: str, words: str) -> object:
    return Annotated[list[str] | None, typer.Option(metavar=metavar, help=words)]


_OPTIONS = {
    "column": _repeatable("ROLE=HEADING", "Say which column has a role, as in link=Station."),
    "where": _repeatable("HEADING=VALUE", "Read only the rows that have this value."),
    "sheet": _repeatable("NAME", "Read this sheet of a workbook."),
    "repeats": Annotated[
        _Repeats | None, typer.Option(help="How to combine rows for the same time and place.")
    ],
}


def add_table_options(app: typer.Typer) -> None:
    """To each command that takes `--encoding`."""
    for command in app.registered_commands:
        if command.callback and "encoding" in inspect.signature(command.callback).parameters:
            command.callback = _with_options(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            add_table_options(group.typer_instance)


def _with_options(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**given: Any) -> None:
        columns, where, sheets, repeats = (given.pop(name) or () for name in _OPTIONS)
        state_choices(Choices(tuple(columns), tuple(where), tuple(sheets), str(repeats or "")))
        command(**given)

    signature = inspect.signature(command)
    more = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _OPTIONS.items()
    ]
    vars(run)["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), *more]
    )
    return run

"""The options that settle how a file is read. Every command that reads users' files has them."""

from enum import StrEnum
from typing import Annotated

from typer import Option

from fingerpost_central.files.choices import Choices


class _Repeats(StrEnum):
    sum = "sum"
    mean = "mean"
    last = "last"


Encoding = Annotated[
    str | None,
    Option(
        metavar="NAME", help="The code page of files that are not Unicode, as in cp1252 or cp932."
    ),
]
Column = Annotated[
    list[str] | None,
    Option(metavar="ROLE=HEADING", help="Say which column has a role, as in link=Station."),
]
Where = Annotated[
    list[str] | None,
    Option(metavar="HEADING=VALUE", help="Read only the rows that have this value."),
]
Sheet = Annotated[list[str] | None, Option(metavar="NAME", help="Read this sheet of a workbook.")]
Repeats = Annotated[
    _Repeats | None, Option(help="How to combine rows for the same time and place.")
]


def choices_of(
    encoding: Encoding, column: Column, where: Where, sheet: Sheet, repeats: Repeats
) -> Choices:
    return Choices(
        tuple(column or ()), tuple(where or ()), tuple(sheet or ()), str(repeats or ""), encoding
    )

"""What the user has said about a command's tables, where the files alone leave a doubt.

A choice is for the tables that the command is about. With a table's name and a point before it,
as in `counts.link=Site`, it is for that table alone, which may also be one of a GMNS network's.
"""

import re
from contextvars import ContextVar
from typing import NamedTuple

from fingerpost_central.model.errors import InputError

MAIN_TABLES = ("history", "counts", "uplinks", "demand")
_NAMED = re.compile(
    rf"({'|'.join(MAIN_TABLES)}|regions|timings|config|node|link|geometry|lane|use_group|movement"
    r"|signal_\w+)\.(.+)",
    re.DOTALL,
)


class Choices(NamedTuple):
    columns: tuple[str, ...] = ()  # ROLE=HEADING
    where: tuple[str, ...] = ()  # HEADING=VALUE
    sheets: tuple[str, ...] = ()
    repeats: str = ""  # sum, mean or last

    def for_table(self, table: str) -> "Choices":
        def own(texts: tuple[str, ...]) -> tuple[str, ...]:
            named = [(_NAMED.fullmatch(text), text) for text in texts]
            general = [text for match, text in named if not match and table in MAIN_TABLES]
            return (*general, *(match[2] for match, _ in named if match and match[1] == table))

        return Choices(own(self.columns), own(self.where), own(self.sheets), self.repeats)


_stated: ContextVar[Choices | None] = ContextVar("choices", default=None)


def state_choices(choices: Choices) -> None:
    for option, texts, example in (
        ("--column", choices.columns, "link=Station"),
        ("--where", choices.where, "Direction=NB"),
    ):
        for text in texts:
            if "=" not in text[1:]:
                raise InputError(f"{option} {text}: write it as in {option} {example}.")
    _stated.set(choices)


def stated_choices() -> Choices:
    return _stated.get() or Choices()

"""What the user has said about a command's files, where the files alone leave a doubt.

A choice is for the tables that the command is about. With a table's name and a point before it,
as in `counts.link=Site`, it is for that table alone, which may also be one of a GMNS network's.
"""

import re
from dataclasses import dataclass, replace

from fingerpost_central.model.errors import InputError

MAIN_TABLES = ("history", "counts", "uplinks", "demand")
_NAMED = re.compile(
    rf"({'|'.join(MAIN_TABLES)}|regions|timings|config|node|link|geometry|lane|use_group|movement"
    r"|signal_\w+)\.(.+)",
    re.DOTALL,
)


@dataclass(frozen=True)
class Choices:
    columns: tuple[str, ...] = ()  # ROLE=HEADING
    where: tuple[str, ...] = ()  # HEADING=VALUE
    sheets: tuple[str, ...] = ()
    repeats: str = ""  # sum, mean or last
    encoding: str | None = None  # of any file that is not Unicode, so that none is guessed

    def __post_init__(self) -> None:
        try:
            b"a".decode(self.encoding or "ascii", "ignore")
        except LookupError:
            cure = "Write it as in cp1252 or cp932."
            raise InputError(f"--encoding {self.encoding}: not known. {cure}") from None
        for option, texts, example in (
            ("--column", self.columns, "link=Station"),
            ("--where", self.where, "Direction=NB"),
        ):
            for text in texts:
                if "=" not in text[1:]:
                    raise InputError(f"{option} {text}: write it as in {option} {example}.")

    def for_table(self, table: str) -> "Choices":
        def own(texts: tuple[str, ...]) -> tuple[str, ...]:
            named = [(_NAMED.fullmatch(text), text) for text in texts]
            general = [text for match, text in named if not match and table in MAIN_TABLES]
            return (*general, *(match[2] for match, _ in named if match and match[1] == table))

        return replace(
            self, columns=own(self.columns), where=own(self.where), sheets=own(self.sheets)
        )


NO_CHOICES = Choices()

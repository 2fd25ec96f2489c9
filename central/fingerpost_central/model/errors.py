"""The one error that is the user's to mend."""

import difflib
from collections.abc import Collection, Iterable


class InputError(Exception):
    """Bad input. The message names the file, the place and the cure."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    spellings = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), spellings, n=1)
    return f" Did you mean {spellings[close[0]]!r}?" if close else ""


def check_choice(option: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = suggestion(name, known)
        raise InputError(f"{option} {name}: choose from {', '.join(known)}.{hint}")


def check_format(source: object, found: int, newest: int) -> None:
    """Refuse what a later release has stored, rather than misread it or write over it."""
    if found > newest:
        raise InputError(
            f"{source}: written by a later Fingerpost, in format {found}; this one reads up to "
            f"{newest}. Upgrade to open it."
        )

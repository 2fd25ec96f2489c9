"""The one error that is the user's to mend."""

import contextlib
import difflib
from collections.abc import Collection, Iterable, Iterator


class InputError(Exception):
    """Bad input. The message names the file, the place and the cure."""


class LaterFormatError(InputError):
    """A later release stored it, so it is sound and must not be replaced."""


@contextlib.contextmanager
def writing_to(path: object, kind: str = "file") -> Iterator[None]:
    """Turns a failure to write into advice."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name another {kind}.") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    spellings = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), spellings, n=1)
    return f" Did you mean {spellings[close[0]]!r}?" if close else ""


def how_to_install(extra: str) -> str:
    return (
        f"In Fingerpost's source folder, run `pip install -c constraints.txt -e '.[{extra}]'`. "
        f"If you installed a wheel, run `pip install 'WHEEL[{extra}]'` with its file name."
    )


def check_choice(option: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = suggestion(name, known)
        raise InputError(f"{option} {name}: choose from {', '.join(known)}.{hint}")


def check_format(source: object, found: int, newest: int) -> None:
    """Refuse what a later release has stored, rather than misread it or write over it."""
    if found > newest:
        raise LaterFormatError(
            f"{source}: written by a later Fingerpost, in format {found}; this one reads up to "
            f"{newest}. Upgrade to open it."
        )

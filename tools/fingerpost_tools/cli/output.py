"""What a command prints: its result on standard output, and the rest on standard error."""

import contextlib
import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping


def say(text: str) -> None:
    """Progress and notes."""
    print(printable(text), file=sys.stderr, flush=True)


def note(*texts: str) -> None:
    for text in texts:
        say(f"note: {text}")


def printable(text: str) -> str:
    """Names come from users' files and from IR: none may carry commands to the terminal."""
    return "".join(c if c.isprintable() or c in "\n\u3000\u00a0" else "?" for c in text)


def result(as_json: bool, values: Mapping[str, object], lines: Iterable[str]) -> None:
    text = json.dumps(values, allow_nan=False) if as_json else printable("\n".join(lines))
    print(text, flush=True)


def table(rows: Iterable[Iterable[object]]) -> list[str]:
    """Aligned columns: the first to the left, the rest to the right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    ]


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def minutes_seconds(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


@contextlib.contextmanager
def progress(words: str, total: float) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal. Yields the function that moves it."""
    from rich.console import Console
    from rich.progress import Progress

    if not sys.stderr.isatty():
        yield lambda _: None
        return
    # On a descriptor of its own, since SUMO's output is diverted while it runs.
    with (
        open(os.dup(2), "w") as terminal,
        Progress(console=Console(file=terminal), transient=True) as bar,
    ):
        task = bar.add_task(words, total=total)
        yield lambda done: bar.update(task, completed=done)


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C and SIGTERM set. The log goes to standard error."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # In a thread, because the interrupted code may hold the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop

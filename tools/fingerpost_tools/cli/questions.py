"""Asking the user. Questions go to standard error, and answers may come from a pipe."""

import getpass
import sys

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.output import printable


def ask(question: str, otherwise: str, *, secret: bool = False) -> str:
    """`otherwise` is the error, if there is nobody to answer."""
    if secret and sys.stdin and sys.stdin.isatty():
        return getpass.getpass(f"{question} ", sys.stderr)
    print(printable(question), end=" ", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not (answer and sys.stdin.isatty()):
        print(file=sys.stderr)
    if not answer:
        raise InputError(otherwise)
    return answer.rstrip("\r\n")


def choose_port(without_board: str = "") -> str:
    """`without_board` is added to the error if none is plugged in."""
    from fingerpost_tools.devices.repl import find_ports

    try:
        ports = find_ports()
    except InputError as error:
        raise InputError(f"{error}\n{without_board}".rstrip()) from None
    if len(ports) == 1:
        return next(iter(ports))
    several = f"Several ports could be the board: {', '.join(ports)}. Name one."
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(several)
    numbered = {str(number): port for number, port in enumerate(ports, 1)}
    rows = "".join(f"{number}  {port}  {ports[port]}\n" for number, port in numbered.items())
    if not (port := numbered.get(ask(f"{rows}Which is the board?", several).strip())):
        raise InputError(several)
    return port

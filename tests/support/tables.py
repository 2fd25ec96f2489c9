"""Reading tables as if some of `--column`, `--where`, `--sheet` and `--repeats` were given."""

import contextlib

from fingerpost_central.files.choices import Choices, state_choices


@contextlib.contextmanager
def choosing(**choices):
    state_choices(Choices(**choices))
    try:
        yield
    finally:
        state_choices(Choices())

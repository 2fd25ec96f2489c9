"""The compiled loops that make and weigh the hierarchy's arcs. `hierarchy` explains them.

Vertices are ranks here, and an arc joins a vertex to a higher one: vertex v's arcs are
`first[v]` up to `first[v + 1]`, in order of their `head`.
"""

import numpy as np

from fingerpost_central.compiled.library import COUNT, WORDS, loop
from fingerpost_central.routing.forest import Words

_complete = loop("complete", COUNT, COUNT, *[WORDS] * 4, COUNT, *[WORDS] * 3)
_shorten = loop("shorten", COUNT, *[WORDS] * 8)
_perfect = loop("perfect", COUNT, *[WORDS] * 9)


def complete(first: Words, head: Words) -> tuple[Words, Words]:
    """The arcs, with every shortcut that contracting the vertices in order could need."""
    size, done = len(first) - 1, 0
    starts, heads = np.zeros(size + 1, np.int32), np.empty(4 * len(head) + size, np.int32)
    scratch = np.full((3, size), -1, np.int32)
    while (done := _complete(done, size, first, head, starts, heads, len(heads), *scratch)) < size:
        heads = np.concatenate((heads, heads))
    tails, heads = np.repeat(np.arange(size), np.diff(starts)), heads[: starts[size]]
    return starts, heads[np.lexsort((heads, tails))]


def shorten(
    first: Words, head: Words, first_lower: Words, lower: Words, end: Words, up: Words, down: Words
) -> None:
    """Give each arc the time of the best way through lower vertices, in both directions.

    `lower` lists the arcs into each vertex from below, and `end` is where each one's tail's end.
    """
    _shorten(len(first) - 1, first, head, first_lower, lower, end, up, down, np.zeros_like(first))


def perfect(
    first: Words, head: Words, first_lower: Words, lower: Words, end: Words, up: Words, down: Words
) -> None:
    """After `shorten`, give each arc the time of the best way of all."""
    scratch = np.zeros((2, len(first)), np.int32)
    _perfect(len(first) - 1, first, head, first_lower, lower, end, up, down, *scratch)

"""The compiled loops that make and weigh the hierarchy's arcs. `hierarchy` explains them.

Vertices are ranks here, and an arc joins a vertex to a higher one: vertex v's arcs are
`first[v]` up to `first[v + 1]`, in order of their `head`.
"""

import numpy as np
from numba import njit

from fingerpost_central.routing.forest import Words

_compiled = njit(cache=True, nogil=True)


@_compiled
def complete(first: Words, head: Words) -> tuple[Words, Words]:
    """The arcs, with every shortcut that contracting the vertices in order could need."""
    size = len(first) - 1
    starts, heads = np.zeros(size + 1, np.int32), np.empty(4 * len(head) + size, np.int32)
    child, sibling = np.full(size, -1, np.int32), np.full(size, -1, np.int32)
    seen = np.full(size, -1, np.int32)
    for vertex in range(size):
        begin = end = starts[vertex]
        if begin + size > len(heads):
            heads = np.concatenate((heads, heads))
        for arc in range(first[vertex], first[vertex + 1]):
            seen[head[arc]], heads[end] = vertex, head[arc]
            end += 1
        below = child[vertex]
        while below >= 0:
            for arc in range(starts[below] + 1, starts[below + 1]):
                if seen[heads[arc]] != vertex:
                    seen[heads[arc]], heads[end] = vertex, heads[arc]
                    end += 1
            below = sibling[below]
        heads[begin:end].sort()
        starts[vertex + 1] = end
        if end > begin:
            sibling[vertex], child[heads[begin]] = child[heads[begin]], vertex
    return starts, heads[: starts[size]].copy()


@_compiled
def shorten(
    first: Words, head: Words, first_lower: Words, lower: Words, end: Words, up: Words, down: Words
) -> None:
    """Give each arc the time of the best way through lower vertices, in both directions.

    `lower` lists the arcs into each vertex from below, and `end` is where each one's tail's end.
    """
    arc_to = np.zeros(len(first), np.uint32)
    for middle in range(len(first) - 1):
        for arc in range(first[middle], first[middle + 1]):
            arc_to[head[arc]] = arc
        for at in range(first_lower[middle], first_lower[middle + 1]):
            near = lower[at]
            near_up, near_down = up[near], down[near]
            for far in range(np.uint32(near + 1), np.uint32(end[at])):
                top = arc_to[np.uint32(head[far])]
                up[top] = min(up[top], np.int32(near_down + up[far]))
                down[top] = min(down[top], np.int32(near_up + down[far]))


@_compiled
def perfect(
    first: Words, head: Words, first_lower: Words, lower: Words, end: Words, up: Words, down: Words
) -> None:
    """After `shorten`, give each arc the time of the best way of all."""
    across, back = np.zeros(len(first), np.int32), np.zeros(len(first), np.int32)
    for middle in range(len(first) - 2, -1, -1):
        for arc in range(first[middle], first[middle + 1]):
            across[head[arc]], back[head[arc]] = up[arc], down[arc]
        for at in range(first_lower[middle], first_lower[middle + 1]):
            near = lower[at]
            best_up = near_up = up[near]
            best_down = near_down = down[near]
            for far in range(np.uint32(near + 1), np.uint32(end[at])):
                out, home = across[np.uint32(head[far])], back[np.uint32(head[far])]
                best_up = min(best_up, np.int32(up[far] + home))
                best_down = min(best_down, np.int32(out + down[far]))
                up[far] = min(up[far], np.int32(near_up + out))
                down[far] = min(down[far], np.int32(home + near_down))
            up[near], down[near] = best_up, best_down

// Making and weighing the hierarchy's arcs. See routing/kernels.py.

#include "common.h"

// Returns the first vertex that it had no room for, or `size`. Each vertex's heads are left in no
// order, except that the lowest is first.
LOOP complete(count from, count size, const word *first, const word *head, word *starts,
              word *heads, count room, word *child, word *sibling, word *seen) {
    for (count vertex = from; vertex < size; vertex++) {
        word begin = starts[vertex], end = begin;
        if (begin + size > room) return vertex;
        for (word arc = first[vertex]; arc < first[vertex + 1]; arc++) {
            seen[head[arc]] = vertex;
            heads[end++] = head[arc];
        }
        for (word below = child[vertex]; below >= 0; below = sibling[below])
            for (word arc = starts[below] + 1; arc < starts[below + 1]; arc++)
                if (seen[heads[arc]] != vertex) {
                    seen[heads[arc]] = vertex;
                    heads[end++] = heads[arc];
                }
        for (word arc = begin + 1; arc < end; arc++)
            if (heads[arc] < heads[begin]) {
                word lower = heads[arc];
                heads[arc] = heads[begin];
                heads[begin] = lower;
            }
        starts[vertex + 1] = end;
        if (end > begin) {
            sibling[vertex] = child[heads[begin]];
            child[heads[begin]] = vertex;
        }
    }
    return size;
}

LOOP shorten(count size, const word *first, const word *head, const word *first_lower,
             const word *lower, const word *end, word *up, word *down, word *arc_to) {
    for (count middle = 0; middle < size; middle++) {
        for (word arc = first[middle]; arc < first[middle + 1]; arc++) arc_to[head[arc]] = arc;
        for (word at = first_lower[middle]; at < first_lower[middle + 1]; at++) {
            word near = lower[at], near_up = up[near], near_down = down[near], stop = end[at];
            for (word far = near + 1; far < stop; far++) {
                word top = arc_to[head[far]];
                up[top] = least(up[top], near_down + up[far]);
                down[top] = least(down[top], near_up + down[far]);
            }
        }
    }
    return 0;
}

LOOP perfect(count size, const word *first, const word *head, const word *first_lower,
             const word *lower, const word *end, word *up, word *down, word *across, word *back) {
    for (count middle = size - 1; middle >= 0; middle--) {
        for (word arc = first[middle]; arc < first[middle + 1]; arc++) {
            across[head[arc]] = up[arc];
            back[head[arc]] = down[arc];
        }
        for (word at = first_lower[middle]; at < first_lower[middle + 1]; at++) {
            word near = lower[at], near_up = up[near], near_down = down[near], stop = end[at];
            word best_up = near_up, best_down = near_down;
            for (word far = near + 1; far < stop; far++) {
                word out = across[head[far]], home = back[head[far]];
                best_up = least(best_up, up[far] + home);
                best_down = least(best_down, out + down[far]);
                up[far] = least(up[far], near_up + out);
                down[far] = least(down[far], home + near_down);
            }
            up[near] = best_up;
            down[near] = best_down;
        }
    }
    return 0;
}

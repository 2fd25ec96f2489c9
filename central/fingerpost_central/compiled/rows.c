// The sweep of the hierarchy. See routing/rows.py.

#include "common.h"

// A link's words for all origins. Arithmetic on a row works lane by lane, as it does in NumPy, and
// a word stands for a row that is full of it. The compiler keeps a row in the vector registers.
typedef word row __attribute__((ext_vector_type(LANES), aligned(4)));

#define LEAST __builtin_elementwise_min

LOOP climb(count lanes, const word *origins, count size, const word *above, const word *link,
           const word *first, const word *other, const word *cost, row *ms, bool *reached) {
    for (count lane = 0; lane < lanes; lane++) {
        for (word vertex = origins[lane]; vertex >= 0 && !reached[vertex]; vertex = above[vertex]) {
            reached[vertex] = true;
            ms[link[vertex]] = NEVER;
        }
        ms[link[origins[lane]]][lane] = 0;
    }
    for (count vertex = 0; vertex < size; vertex++) {
        if (!reached[vertex]) continue;
        row here = ms[link[vertex]];
        for (word arc = first[vertex], end = first[vertex + 1]; arc < end; arc++)
            ms[other[arc]] = LEAST(ms[other[arc]], here + cost[arc]);
    }
    return 0;
}

LOOP descend(count size, const bool *reached, const word *link, const word *first,
             const word *other, const word *cost, row *ms) {
    for (count vertex = size - 1; vertex >= 0; vertex--) {
        row best = NEVER;
        if (reached[vertex]) best = ms[link[vertex]];
        for (word arc = first[vertex]; arc < first[vertex + 1]; arc++)
            best = LEAST(best, ms[other[arc]] + cost[arc]);
        ms[link[vertex]] = best;
    }
    return 0;
}

LOOP find_turns(count size, const word *first, const word *turns, const word *source,
                const word *cost, const row *ms, row *via) {
    for (count here = 0; here < size; here++) {
        row best = ms[here], found = NONE;
        for (word at = first[here]; at < first[here + 1]; at++)
            found = ms[source[at]] + cost[at] == best ? (row)turns[at] : found;
        via[here] = best == (row)NEVER ? (row)NONE : found;
    }
    return 0;
}

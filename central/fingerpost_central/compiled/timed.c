// Pricing each link at the time when a vehicle enters it. See routing/timed.py.

#include "common.h"

typedef struct {
    double at_s;
    count link;
} Arrival;

static double factor_at(count horizons, const double *ahead_s, const double *factors, double at_s) {
    double factor = factors[0];
    for (count at = 1; at < horizons; at++)
        if (at_s > ahead_s[at - 1]) {
            double share = (at_s - ahead_s[at - 1]) / (ahead_s[at] - ahead_s[at - 1]);
            factor += (share < 1 ? share : 1) * (factors[at] - factors[at - 1]);
        }
    return factor;
}

static bool sooner(Arrival one, Arrival other) {
    return one.at_s < other.at_s || (one.at_s == other.at_s && one.link < other.link);
}

static void push(Arrival *heap, count at, Arrival arrival) {
    for (; at && sooner(arrival, heap[(at - 1) / 2]); at = (at - 1) / 2) heap[at] = heap[(at - 1) / 2];
    heap[at] = arrival;
}

// `left` is how many will be in the heap afterwards.
static Arrival pop(Arrival *heap, count left) {
    Arrival soonest = heap[0], last = heap[left];
    count at = 0;
    for (count child = 1; child < left; child = 2 * at + 1) {
        child += child + 1 < left && sooner(heap[child + 1], heap[child]);
        if (!sooner(heap[child], last)) break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = last;
    return soonest;
}

// The heap has room for an arrival by every turn, and the origin.
LOOP search(const count *first_turn, const count *target, const double *turn_s,
            const double *link_s, const double *ahead_s, const double *factors, count horizons,
            count origin, double *seconds, word *via, Arrival *heap, count room) {
    count waiting = 1;
    heap[0] = (Arrival){seconds[origin], origin};
    while (waiting) {
        Arrival here = pop(heap, --waiting);
        if (here.at_s > seconds[here.link]) continue;
        for (count turn = first_turn[here.link]; turn < first_turn[here.link + 1]; turn++) {
            count onto = target[turn];
            double enter_s = here.at_s + turn_s[turn];
            double factor = factor_at(horizons, ahead_s, factors + onto * horizons, enter_s);
            double leave_s = enter_s + link_s[onto] * factor;
            if (leave_s < seconds[onto] && waiting < room) {
                seconds[onto] = leave_s;
                via[onto] = turn;
                push(heap, waiting++, (Arrival){leave_s, onto});
            }
        }
    }
    return 0;
}

LOOP drive(const count *target, const double *turn_s, const double *link_s, const double *ahead_s,
           const double *factors, count horizons, count trees, count entries, const void *parent,
           count bytes, const word *via, const float *gap_s, const double *gap_factors,
           float *seconds, word *path, word *seen) {
    for (count tree = 0, base = 0; tree < trees; tree++, base += entries)
        for (word start = 0; start < entries; start++) {
            word depth = 0;
            for (word entry = start; entry >= 0 && seen[entry] != tree;
                 entry = entry_at(parent, bytes, base + entry)) {
                seen[entry] = tree;
                path[depth++] = entry;
            }
            while (depth--) {
                count here = base + path[depth];
                word above = entry_at(parent, bytes, here), turn = via[here];
                if (above < 0) {
                    seconds[here] = gap_s[here];
                } else if (turn < 0) {
                    double at_s = seconds[base + above], across_s = gap_s[here];
                    double factor = factor_at(horizons, ahead_s, gap_factors, at_s + across_s / 2);
                    seconds[here] = at_s + across_s * factor;
                } else {
                    count onto = target[turn];
                    double enter_s = seconds[base + above] + turn_s[turn];
                    double factor = factor_at(horizons, ahead_s, factors + onto * horizons, enter_s);
                    seconds[here] = enter_s + link_s[onto] * factor;
                }
            }
        }
    return 0;
}

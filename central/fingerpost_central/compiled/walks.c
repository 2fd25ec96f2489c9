// Walks up trees. See guidance/walks.py.

#include "common.h"

LOOP summed(count trees, count entries, const void *parent, count bytes, float *sums, word *path,
            word *seen) {
    for (count tree = 0; tree < trees; tree++, sums += entries)
        for (word start = 0; start < entries; start++) {
            word entry = start, depth = 0;
            while (entry >= 0 && seen[entry] != tree) {
                seen[entry] = tree;
                path[depth++] = entry;
                entry = entry_at(parent, bytes, tree * entries + entry);
            }
            float so_far = entry >= 0 ? sums[entry] : 0;
            while (depth--) sums[path[depth]] = so_far += sums[path[depth]];
        }
    return 0;
}

// `source` has one more place than there are turns, which stands for no turn.
LOOP cut(count lanes, count entries, count links, const word *forest_ms, const word *via,
         const word *source, count no_turn, const count *own, word *parent, word *turn, word *ms,
         word *path, word *place, word *seen) {
    for (count lane = 0; lane < lanes; lane++) {
        for (count entry = 0; entry < entries; entry++) {
            ms[entry] = forest_ms[own[entry] * lanes + lane];
            turn[entry] = via[own[entry] * lanes + lane];
            if (entry < links) {
                place[own[entry]] = entry;
                seen[own[entry]] = lane;
            }
        }
        for (count entry = 0; entry < entries; entry++) {
            if (ms[entry] >= NEVER) {
                parent[entry] = -1;
                turn[entry] = NONE;
                continue;
            }
            word above = entry < links ? source[turn[entry] < 0 ? no_turn : turn[entry]] : own[entry];
            word link = above, depth = 0;
            while (link >= 0 && seen[link] != lane) {
                word into = via[link * lanes + lane];
                path[depth++] = link;
                link = source[into < 0 ? no_turn : into];
            }
            word found = parent[entry] = link >= 0 ? place[link] : -1;
            while (depth--) {
                place[path[depth]] = found;
                seen[path[depth]] = lane;
            }
            if (entry >= links || (found >= 0 && own[found] != above)) turn[entry] = GAP;
        }
        own += entries, parent += entries, turn += entries, ms += entries;
    }
    return 0;
}

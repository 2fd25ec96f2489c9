// The loops allocate nothing and check no index. Their Python callers do the first, and say what
// each array is. Arrays of two dimensions are in C's order.

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
#define LOOP __declspec(dllexport) int64_t
#else
#define LOOP int64_t
#endif

typedef int32_t word;
typedef int64_t count;

// As in routing/forest.py.
enum { LANES = 64, NEVER = (1 << 30) - 1, NONE = -1, GAP = -2 };

static inline word least(word one, word other) { return one < other ? one : other; }

// From an array of integers that have `bytes` bytes each.
static inline word entry_at(const void *entries, count bytes, count at) {
    return bytes == 2   ? ((const int16_t *)entries)[at]
           : bytes == 4 ? ((const int32_t *)entries)[at]
           : bytes == 1 ? ((const int8_t *)entries)[at]
                        : ((const int64_t *)entries)[at];
}

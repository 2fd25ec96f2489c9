"""A survey firm's sheet of turning counts, whose header has the approaches over the movements."""

import csv
import io
import re

from fingerpost_tools.studies.survey.junctions import POINTS, compass, split_movement

_WITHIN = 40  # lines
_ABOVE = 3  # how far the approaches may stand over the movements
_NAMES_IT = re.compile(r"(intersection|junction|location|site|study)( name)?:?", re.IGNORECASE)


def with_one_header(text: str) -> str:
    """Its two rows become one, as in `NB left`. Any other text is returned as it is."""
    lines = text.split("\n", _WITHIN)
    for delimiter in ",;\t":
        rows = [
            next(csv.reader([line[:10_000].strip("\r")], delimiter=delimiter), [])
            for line in lines[:_WITHIN]
        ]
        for at, cells in enumerate(rows):
            moves = [
                parts[1] if (parts := split_movement(c)) and not parts[0] else "" for c in cells
            ]
            if sum(map(bool, moves)) > 2 and (over := _approaches(rows[max(at - _ABOVE, 0) : at])):
                headings = [cell.strip() or "time" * (not n) for n, cell in enumerate(cells)]
                for n, move in enumerate(moves):
                    side = next((over[k] for k in range(n, -1, -1) if k in over), "")
                    headings[n] = f"{side} {move}" if move else headings[n]
                joined = io.StringIO()
                csv.writer(joined, delimiter=delimiter, lineterminator="").writerow(headings)
                # A summary above may look like a header, so only the junction's name stays.
                top = [lines[n] * bool(junction_in([rows[n]])) for n in range(at)]
                return "\n".join([*top, joined.getvalue(), *lines[at + 1 :]])
    return text


def junction_in(title: list[list[str]]) -> str:
    """From a line such as `Intersection:, Mill Lane & High Street` above the header."""
    for line in title:
        cells = [part.strip() for cell in line for part in cell.split(":", 1) if part.strip()]
        if len(cells) > 1 and _NAMES_IT.fullmatch(cells[0]):
            return cells[1]
    return ""


def _approaches(rows: list[list[str]]) -> dict[int, str]:
    """By the column where each begins, from the nearest row that names at least two."""
    for cells in reversed(rows):
        found = {
            at: (c.strip(), compass(c, from_side=True)) for at, c in enumerate(cells) if c.strip()
        }
        if sum(degrees is not None for _, degrees in found.values()) > 1:
            return {
                at: name if degrees is None else f"{POINTS[degrees // 45]}B"
                for at, (name, degrees) in found.items()
            }
    return {}

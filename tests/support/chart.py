"""The chart that leads docs/figures.md, drawn from the tables on that page."""

import re
from pathlib import Path
from typing import NamedTuple

from fingerpost_tools.plots.figures import COLOURS, new_figure, save_figure
from tests.support import ROOT

_NOTHING, _PEER, _OURS = "#b0b0b0", COLOURS[1], COLOURS[0]
_TRIP, _DELAY = "mean trip (s): `auto`, as is", "delay (s): `auto`, as is"


class Bar(NamedTuple):
    label: str
    colour: str
    column: str  # its heading in the table
    place: int = 0  # which of the numbers in that cell


# A panel's table is the first that has all of its columns. Its first bar is the baseline.
PANELS = {
    "Signals: mean trip (s)": (
        Bar("own signals", _NOTHING, _TRIP, 1),
        Bar("auto", _OURS, _TRIP),
    ),
    "Signals: delay (s)": (
        Bar("own signals", _NOTHING, _DELAY, 1),
        Bar("best peer", _PEER, "best peer, and its delay"),
        Bar("auto", _OURS, _DELAY),
    ),
    "Guidance: mean trip (s)": (
        Bar("no guidance", _NOTHING, "no guidance"),
        Bar("SUMO's rerouting", _PEER, "SUMO's rerouting"),
        Bar("auto", _OURS, "`auto`"),
    ),
}


def read_panel(page: str, bars: tuple[Bar, ...]) -> dict[str, list[float]]:
    """Each scenario's values, if there is a table. A cell that says "as is" has the baseline's."""
    for table in re.findall(r"(?:^\|.*\n?)+", page, re.MULTILINE):
        head, _, *rows = ([c.strip() for c in row.split("|")[1:-1]] for row in table.splitlines())
        if all(bar.column in head for bar in bars):
            break
    else:
        return {}

    def value(row: list[str], bar: Bar) -> float:
        cell = row[head.index(bar.column)]
        if cell == "as is":
            return value(row, bars[0])
        return float(re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?", cell)[bar.place].replace(",", ""))

    return {row[0].replace("`", ""): [value(row, bar) for bar in bars] for row in rows}


def draw(page: str, path: Path) -> None:
    tables = {}
    for title, bars in PANELS.items():
        if values := read_panel(page, bars):
            tables[title] = values
        else:
            print(f"'{title}' is left out: no table has the columns {[b.column for b in bars]}.")
    figure, panels = new_figure(4.7 * len(tables), 6.8, columns=len(tables))
    named: list[str] = []
    for axes, (title, values) in zip(panels, tables.items(), strict=True):
        bars = PANELS[title]
        height = 0.8 / len(bars)
        for n, bar in enumerate(bars):
            rows = [row - 0.4 + (n + 0.5) * height for row in range(len(values))]
            shares = [100 * found[n] / found[0] for found in values.values()]
            drawn = axes.barh(rows, shares, height, color=bar.colour, label=bar.label)
            labels = [f"{found[n]:,g}" for found in values.values()]
            axes.bar_label(drawn, labels, padding=3, fontsize=8.5)
        axes.set_yticks(range(len(values)), [] if list(values) == named else list(values))
        named = list(values)
        axes.set_ylim(len(values) - 0.5, -0.5)
        axes.margins(x=0.13)
        axes.grid(False)
        axes.set_xlabel("% of the grey bar; shorter is better")
        axes.set_title(title, loc="left", pad=26, fontweight="bold")
        spacing = {"borderpad": 0, "handlelength": 1, "columnspacing": 1, "handletextpad": 0.4}
        axes.legend(loc=(0, 1.01), ncols=len(bars), frameon=False, **spacing)
    save_figure(figure, path)


if __name__ == "__main__":
    draw((ROOT / "docs/figures.md").read_text(encoding="utf-8"), ROOT / "docs/figures.png")

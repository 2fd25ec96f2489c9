"""The diagram in docs/architecture.md."""

from fingerpost_tools.plots.figures import save_figure
from tests.support import ROOT
from tests.support.drawing import BLUE, GREEN, GREY, YELLOW, Sheet


def draw() -> Sheet:
    sheet = Sheet(100, 56)
    for top, height, title in (
        (1, 16, "At the roadside: firmware, on MicroPython"),
        (25, 30, "The central, on CPython"),
    ):
        sheet.box(1, top, 98, height, GREY)
        sheet.words(2.5, top + 2, title, "left", weight="bold")
    sheet.box(3, 6, 17, 8, GREEN, "Vehicle unit\nasks for a route")
    sheet.arrow((20, 10), (30, 10), "<|-|>", linestyle="--")
    sheet.words(25, 8.3, "IR")
    roles = (
        "Beacon\nanswers from its table,\nlogs and counts",
        "Signal\nruns the lights",
        "Sign\nshows times",
    )
    for x, role in zip((30, 53, 76), roles, strict=True):
        sheet.box(x, 6, 21, 8, GREEN, role)
        sheet.arrow((x + 10.5, 20), (x + 10.5, 14))
    sheet.wire((40.5, 20), (86.5, 20))
    sheet.arrow((52, 20), (52, 29))
    sheet.words(53.5, 22.5, "serial line or TCP, authenticated; up to 32 boards", "left")
    sheet.box(
        3,
        29,
        94,
        4,
        YELLOW,
        "field/ and roles/: poll the boards, collect their logs, deliver tables and plans",
    )
    stages = (
        "store/\nuplinks and\ncounts",
        "traffic/\nlink times and\nincidents",
        "forecast/\ntimes to come",
        "guidance/\nroute tables",
        "signals/\nsignal plans",
    )
    for n, stage in enumerate(stages):
        sheet.box(3 + 19.75 * n, 37, 15, 7, BLUE, stage)
    for x in (18, 37.75, 57.5):
        sheet.arrow((x, 40.5), (x + 4.75, 40.5))
    sheet.arrow((10.5, 33), (10.5, 37))
    for x in (69.75, 89.5):
        sheet.arrow((x, 37), (x, 33))
    sheet.wire((30.25, 44), (30.25, 46.5), (89.5, 46.5))
    sheet.arrow((89.5, 46.5), (89.5, 44))
    sheet.box(3, 49, 45, 4, YELLOW, "control/: runs these stages in each cycle")
    sheet.box(59, 49, 38, 4, YELLOW, "console/: the operator's page and the API")
    sheet.arrow((48, 51), (59, 51))
    sheet.words(53.5, 49.5, "snapshot")
    return sheet


if __name__ == "__main__":
    save_figure(draw().figure, ROOT / "docs/pictures/architecture.png")

"""The pictures of docs/tutorial-board.md. The wiring comes from the boards' own descriptors."""

import sys
from pathlib import Path

from fingerpost_tools.devices.catalogue import BOARDS
from fingerpost_tools.plots.figures import save_figure
from tests.support import ROOT
from tests.support.browser import new_page, running_demo
from tests.support.drawing import BLUE, GREEN, INK, YELLOW, Sheet

NAMES = {"pico": "Pico", "esp32": "ESP32", "esp32s3": "ESP32-S3"}
_EDGE, _PARTS = 25, 52  # where the wires leave the board, and where they reach the parts
_RED = "#c0392b"


def draw_wiring(kind: str) -> Sheet:
    pins = BOARDS[kind].PINS | {"detector": BOARDS[kind].DETECTOR_PINS[0]}
    sheet = Sheet(92, 58)
    sheet.box(2, 1, _EDGE - 2, 56, GREEN)
    sheet.words(3.5, 3.5, NAMES[kind], "left", size=13, weight="bold")

    def lead(y: float, job: str, leg: str) -> None:
        name = f"{job}   GPIO {pins[job]}" if job in pins else job
        sheet.words(_EDGE - 1, y, name, "right")
        sheet.wire((_EDGE, y), (_PARTS, y), colour=_RED if job == "3V3" else INK)
        sheet.words(_PARTS + 1, y, leg, "left")

    def part(top: float, name: str, legs: dict[str, str]) -> None:
        sheet.box(_PARTS, top, 38, 3.5 * len(legs) + 0.5, BLUE)
        sheet.words(_PARTS + 23, top + 1.75 * len(legs) + 0.25, name)
        for n, (job, leg) in enumerate(legs.items()):
            lead(top + 2 + 3.5 * n, job, leg)

    part(6, "940 nm LED", {"carrier": "anode", "ir_tx": "cathode"})
    sheet.box(34, 6.7, 9, 2.6, YELLOW, "220 Ω", over_wires=True)
    part(16.5, "TSSP4038 receiver", {"ir_rx": "OUT", "GND": "GND", "3V3": "VS"})
    adapter = "3.3 V USB serial adapter\n(leave its VCC unconnected)"
    part(30.5, adapter, {"line_tx": "RX", "line_rx": "TX", "GND": "GND"})
    part(
        44.5, "push button\n(optional, on the beacon)", {"detector": "one side", "GND": "the other"}
    )
    sheet.words(3.5, 55, "powered by its USB cable", "left", style="italic")
    return sheet


def take_screenshot(path: Path) -> None:
    with running_demo("--attach", "micropython") as link, new_page(1180, 760) as page:
        page.goto(link)
        page.get_by_role("button", name="Real MicroPython is board").click(timeout=112_000)
        page.get_by_text("Its reply").wait_for(timeout=112_000)
        page.wait_for_timeout(12_000)  # for more replies
        page.screenshot(path=path)


if __name__ == "__main__":
    folder = ROOT / "docs/pictures"
    if sys.argv[1] == "wiring":
        for kind in NAMES:
            save_figure(draw_wiring(kind).figure, folder / f"wiring-{kind}.png")
    else:
        take_screenshot(folder / "board-attached.png")

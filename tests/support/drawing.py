"""Boxes, wires and words on a blank sheet, for the manual's diagrams."""

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

INK, BLUE, YELLOW, GREEN, GREY = "#222222", "#dcecf7", "#fdf0d5", "#ddf2e9", "#f2f2f2"


class Sheet:
    """Positions are in tenths of an inch, from the top left."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width / 10, height / 10))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.axis("off")

    def words(self, x: float, y: float, text: str, ha: str = "center", **style) -> None:
        self.axes.text(x, y, text, ha=ha, va="center", **{"color": INK, "size": 10, **style})

    def box(
        self, x: float, y: float, width: float, height: float, fill: str, text="", over_wires=False
    ) -> None:
        shape = "round,pad=0,rounding_size=0.6"
        look = {"fc": fill, "ec": INK, "zorder": 2.5 if over_wires else 1}
        self.axes.add_patch(FancyBboxPatch((x, y), width, height, shape, **look))
        self.words(x + width / 2, y + height / 2, text)

    def wire(self, *points: tuple[float, float], colour: str = INK) -> None:
        self.axes.plot(*zip(*points, strict=True), color=colour, linewidth=1.2)

    def arrow(self, start, end, style: str = "-|>", **look) -> None:
        look = {"arrowstyle": style, "color": INK, "shrinkA": 0, "shrinkB": 0, **look}
        self.axes.annotate("", end, start, arrowprops=look)

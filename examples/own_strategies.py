"""Simulate with guidance and signal control of your own, beside the defaults."""

import fingerpost


class Smoothing:
    """Route on a running mean of each link's time."""

    def __init__(self):
        self.means = {}

    def link_costs(self, seconds):
        self.means = {
            link: 0.7 * min(self.means.get(link, now), 3600) + 0.3 * now
            for link, now in seconds.items()
        }
        return self.means


class InProportion:
    """Share 40 s of green by each stage's flow."""

    def greens(self, signal, stages):
        total = sum(stage.vph + 1 for stage in stages)
        return [40 * (stage.vph + 1) / total for stage in stages]


if __name__ == "__main__":
    for name, guidance, signals in (("own", Smoothing(), InProportion()), ("auto", "auto", "auto")):
        figures = fingerpost.simulate("town", guidance=guidance, signals=signals, scale=0.3)
        print(f"{name}: {figures['mean_trip_s']:.0f} s")

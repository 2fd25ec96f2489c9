"""The first release's signals: what was unsafe in them, and that they are still served."""

import pytest

from fingerpost_central.network.reading import read_network
from fingerpost_central.signals.first_release import for_first_release
from fingerpost_central.signals.layout import Layout
from fingerpost_protocol import plans
from fingerpost_protocol.junction import Junction
from fingerpost_tools.simulation.conflict_monitor import ConflictMonitor
from tests.release.codebase import FIRST
from tests.support import shared

pytestmark = pytest.mark.parametrize("release", [FIRST], indirect=True)


def signal_of(name, signal_id):
    path = shared(f"sumo/{name}.net.xml")
    network = read_network(path)
    return path, network, next(signal for signal in network.signals if signal.id == signal_id)


def test_the_monitor_fails_the_releases_lamps_and_passes_todays(release, today):
    path, _, signal = signal_of("crossings/walk", "B1")

    def faults(codebase):
        monitor = ConflictMonitor(signal, signal.movements, left_hand=False)
        shown = codebase.script("signal_lamps.py", path, signal.id)["shown"]
        assert len(shown) > 50
        for time, state in shown:
            monitor.see(time, state)
        return set(monitor.faults)

    assert faults(release) >= {"yellow trap", "short intergreen"}
    assert faults(today) == set()


@pytest.mark.parametrize(
    ("name", "signal_id"),
    [("crossings/walk", "B1"), ("wildau/Netzmodell2", "gneJ5"), ("cologne8/cologne8", "247379907")],
)
def test_fixed_plans_fit_the_releases_board_and_keep_their_cycle(release, name, signal_id):
    path, network, signal = signal_of(name, signal_id)
    flashed = Junction(release.script("signal_lamps.py", path, signal_id)["values"])
    layout = Layout(network, signal)
    for timing in (layout.own, layout.own._replace(steps=layout.own.steps[::-1])):
        sent = for_first_release(layout, timing)
        assert plans.refusal(sent.plan(), flashed) == 0
    assert for_first_release(layout, layout.own).cycle_s == layout.own.cycle_s

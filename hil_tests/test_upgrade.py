"""An upgrade over the line that is kept, and one from which the board goes back."""

import pytest

from fingerpost_central.model.upgrade import State, UpgradeOrder
from fingerpost_central.operations.rollout import Rollout
from fingerpost_firmware import VERSION
from fingerpost_tools.devices.bundle import altered, make_bundle

pytestmark = pytest.mark.compiled


def upgrade(bench, module, more):
    """Send this release with `more` at the end of a module. Returns the board's row."""
    target = bench.target

    def roll_out(bundles):
        roles = {target.id: "beacon"}
        order = UpgradeOrder(len(more), VERSION, bundles, roles, target.region, {}, trial_s=1)
        rollout = Rollout(order, [bench.line], {}, target.now())
        bench.until(lambda: rollout.step(target.now()).finished, most_s=150)
        return rollout.step(target.now()).rows[target.id]

    kind = roll_out({}).kind  # with nothing to send, it is only surveyed
    role, board, *link = kind.split()
    return roll_out({kind: altered(make_bundle(role, board, link="".join(link)), module, more)})


@pytest.mark.slow
def test_it_keeps_an_upgrade_and_goes_back_from_one_that_cannot_be_imported(bench):
    if not bench.target.blank:
        pytest.skip("would leave the board with a made-up version")
    bench.load()
    before = bench.drive()
    row = upgrade(bench, "fingerpost_firmware", "VERSION += '+1'")
    assert (row.state, row.was, row.version) == (State.UPGRADED, VERSION, f"{VERSION}+1")
    assert row.size < 2500

    row = upgrade(bench, "fingerpost_firmware.beacon.role", "raise ValueError('a bad release')")
    assert (row.state, row.version) == (State.FAILED, f"{VERSION}+1")
    assert "ValueError('a bad release'" in row.detail
    bench.target.restarts = 3
    assert bench.drive().links() == before.links()
    assert bench.times_stored(before.vehicle) == 1
    assert bench.health()["firmware"] == f"{VERSION}+1"

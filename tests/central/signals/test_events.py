"""Signals' event logs, from the lamps and the detectors to Oregon DOT's `atspm` package."""

import contextlib
import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.signals.measures import Detector, detectors_of, measure
from fingerpost_central.store.event_export import export_of
from fingerpost_central.store.events import read_events
from fingerpost_protocol import events
from fingerpost_protocol.junction import members
from fingerpost_tools.simulation.event_logs import with_events
from fingerpost_tools.simulation.options import Options, Period
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.simulate import simulate
from tests.support.held_site import HeldSite

TOWN = make_town(4)


@given(
    st.sampled_from(events.CODES),
    st.integers(1, 60),
    st.integers(0, 2**32),
    st.integers(-50, events.LIFE_DS),
)
def test_an_event_keeps_its_time_however_long_the_board_has_run(code, parameter, uptime_ds, age_ds):
    events.pack_into(data := bytearray(3), 0, code, parameter, uptime_ds - age_ds)
    assert events.read(bytes(data), uptime_ds) == [(age_ds, code, parameter)]


class Truth:
    """At the pins: what the traffic did to the loops, and what the lamps showed it."""

    def __init__(self):
        self.vehicles, self.yellows, self.reasons, self.measures = Counter(), Counter(), {}, {}
        self._end, self.detectors = math.inf, []

    def watch(self, system):
        self._system, self._close = system, system.store.close
        system.store.close, system.drain = self._measure, self._stop
        for board in system.site.signals:
            self._tap(board, system.roadside.boards[board])

    def _tap(self, board, pins):
        sense, lit, green, changed = pins.sense, pins.on_lamps, [pins.role.interlock.green], {}

        def sensed(channel, present):
            now = pins.scheduler.now
            if present and now < self._end and now - changed.get(channel, 0) >= 0.06:
                self.vehicles[board, channel + 1] += 1
            changed[channel] = now
            sense(channel, present)

        def shown(lamps):
            if pins.scheduler.now < self._end:
                self.yellows.update((board, g + 1) for g in members(lamps[1] & green[0]))
            green[0] = lamps[2]
            lit(lamps)

        pins.sense, pins.on_lamps = sensed, shown

    def _stop(self, _):
        self._end = self._system.scheduler.now
        for board in self._system.site.signals:
            ends = self._system.roadside.boards[board].role.staging.ends
            self.reasons |= {(board, "GapOut"): ends[0], (board, "MaxOut"): ends[1]}

    def _measure(self):
        for board in self._system.site.signals:
            log = read_events(self._system.store.database, board, 0, self._end)
            # atspm joins a phase's lanes, and we do not, so each phase is given one stop line.
            every = detectors_of(self._system.roadside.boards[board].role.junction)
            kept = {(d.phase, d.function == "Advance" and d.channel): d for d in every}.values()
            self.detectors += [f"{board},{d.phase},{d.channel},{d.function}" for d in kept]
            self.measures |= {(board, m.phase): m for m in measure([*kept], log, hold_s=0)}
        self._close()


@pytest.mark.slow
def test_atspm_reads_a_simulation_and_counts_what_the_simulator_did(tmp_path):
    from atspm import SignalDataProcessor

    signal = TOWN.signals[0]
    exit_link = TOWN.links.ids[TOWN.turns.target[signal.heads[0][0]]]
    blocks = (Period(exit_link, 100, 700),)  # for split failures
    options = Options(guidance="none", events=tmp_path, scale=4, drain_s=0, blocks=blocks)
    simulate(Scenario("town", TOWN, 800), options, on_start=(truth := Truth()).watch)
    vehicles, yellows, reasons, ours = truth.vehicles, truth.yellows, truth.reasons, truth.measures
    head, *rows = (tmp_path / "detectors.csv").read_text().splitlines()
    assert set(truth.detectors) <= set(rows)
    (tmp_path / "detectors.csv").write_text("\n".join([head, *truth.detectors]))
    failing = {"red_time": 5, "red_occupancy_threshold": 0.8, "green_occupancy_threshold": 0.8}
    wanted = {
        "actuations": {},
        "terminations": {},
        "arrival_on_green": {"latency_offset_seconds": 0},
        "split_failures": failing | {"by_approach": True, "by_cycle": True},
    }
    with SignalDataProcessor(
        raw_data=str(tmp_path / "events.csv"),
        detector_config=str(tmp_path / "detectors.csv"),
        bin_size=60,
        verbose=0,
        aggregations=[{"name": name, "params": params} for name, params in wanted.items()],
    ) as theirs:
        theirs.load()
        theirs.aggregate()

        def totals(query):
            return {row[:2]: row[2] for row in theirs.conn.execute(query).fetchall()}

        assert totals("SELECT DeviceId, Detector, Total FROM actuations") == vehicles
        ends = "SELECT DeviceId, Phase, sum(Total) FROM terminations GROUP BY ALL"
        assert totals(ends) == yellows
        kinds = totals(ends.replace("Phase", "PerformanceMeasure"))
        assert {key for key, count in reasons.items() if count} <= kinds.keys()
        failures = totals(
            "SELECT DeviceId, Phase, count(*) FROM split_failures AS f WHERE Split_Failure AND"
            " TimeStamp <= (SELECT max(TimeStamp) FROM raw_data WHERE DeviceId = f.DeviceId)"
            " GROUP BY ALL"
        )
        on_green = totals("SELECT DeviceId, Phase, Percent_AOG FROM arrival_on_green")
    assert (vehicles.total() > 1000, sum(failures.values()) > 0) == (True, True)
    # On the same log, atspm's count for a phase can differ by one from run to run.
    counted = +Counter({key: sum(c.split_failure for c in m.cycles) for key, m in ours.items()})
    assert dict(counted) == pytest.approx(failures, abs=1)
    busy = {key: m.on_green / len(m.arrivals) for key, m in ours.items() if len(m.arrivals) > 100}
    assert busy
    assert busy == pytest.approx({key: on_green[key] for key in busy}, abs=0.1)


@pytest.mark.parametrize(("last_s", "waits", "fails"), [(20, 1, 1), (10, 1, 0), (20, 0, 0)])
def test_a_split_fails_if_a_short_loop_sees_a_queue_run_all_green_and_remain(last_s, waits, fails):
    log = [(0, 1, 2), (20, 5, 2), (20, 8, 2), (23, 10, 2), (40, 1, 2), *[(22, 82, 1)] * waits]
    log += [(on + s, code, 1) for on in range(0, last_s, 2) for s, code in ((0, 82), (0.6, 81))]
    (phase,) = measure([Detector(2, 1, "Presence")], sorted(log))
    assert phase.cycles == [(0, 20, 23, "max_out", fails)]


@pytest.fixture
def site(tmp_path):
    planned = plan_site(TOWN, 2, signals=True)
    beacons, signals = planned.settings.lines
    signal = signals.signals[0].model_copy(update={"crossing_m": 10})
    planned = planned.with_settings(lines=(beacons.model_copy(update={"signals": (signal,)}),))
    with contextlib.closing(HeldSite(tmp_path, with_events(planned))) as made:
        made.wait(5)
        made.id, made.board = signal.id, made.system.roadside.boards[signal.id]
        made.logged = lambda: read_events(made.system.store.database, signal.id, 0, 4e9)
        yield made


def pulse(site, channel, on_s=0.3, off_s=0.7):
    for present, seconds in ((True, on_s), (False, off_s)):
        site.board.sense(channel, present)
        site.board.run()
        site.scheduler.run_until(site.scheduler.now + seconds)


def test_a_press_and_a_bouncing_loop_are_logged_once_through_restarts_of_both_ends(site):
    began, button = site.scheduler.now, len(site.board.detectors) // 2 - 1
    pulse(site, 0, 0.01, 0.02)
    pulse(site, 0, 2.0)
    pulse(site, button)
    site.wait(40)
    site.system.central.start()
    site.wait(120)
    log = site.logged()
    loop = [(event.time - began, event.code) for event in log if event.code in (81, 82)]
    assert loop == [(pytest.approx(0, abs=0.15), 82), (pytest.approx(2, abs=0.15), 81)]
    assert [event.code for event in log if event.code in (21, 22, 23, 90)] == [90, 21, 22, 23]
    phase = next(event.parameter for event in log if event.code == 7)
    codes = [event.code for event in log if event.code < 12 and event.parameter == phase]
    assert codes[codes.index(7) :][:5] == [7, 8, 9, 10, 11]

    site.board.power_on()
    site.wait(90)
    pulse(site, 0)
    site.wait(30)
    assert [event.code for event in site.logged()].count(82) == 2
    rows = export_of(site.system.store.database, site.system.site, "events", (0, 4e9))
    assert sum(map(len, rows._batches())) == len(site.logged())


def test_more_events_than_the_line_can_carry_delay_no_uplink_and_wear_no_flash(site):
    system, site.system.central.controller.field.lines[0].baud = site.system, 1200
    system.roadside.lines[0].byte_s *= 8  # room for about 20 events a second, of 64
    link, flashes = TOWN.links.ids[system.site.beacons[1]], system.roadside.boards.values()
    site.wait(60)
    written = []
    for board in flashes:
        board.flash.on_write = lambda: written.append(1)
    for step in range(8 * 100):
        for channel in range(8):
            site.board.sense(channel, step % 2 == 0)
        site.board.run()
        site.scheduler.run_until(site.scheduler.now + 0.125)
        if step % 80 == 0:
            site.drive(link)
    site.wait(30)
    assert system.store.totals().uplinks == 10
    assert written == []
    assert 1000 < len(site.logged()) < 6400


def test_a_stage_is_seconds_old_while_it_is_watched_and_that_is_no_load(site):
    def oldest_s(**query):
        ages = []
        for _ in range(15):
            status = site.api.get("status", params=query).json()
            ages.append(status["time"] - status["stages"][str(site.id)]["heard"])
            site.wait(2)
        return max(ages[3:])

    line = site.controller.field.lines[0]
    assert oldest_s() > 10
    before_s = line.usage.busy_s
    assert oldest_s(watch=True) < 4
    assert line.usage.busy_s - before_s < 1.5

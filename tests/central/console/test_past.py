"""A day that has been, from rows whose totals can be worked out on paper."""

import contextlib
from datetime import UTC, datetime

import numpy as np

from fingerpost_central.control.reporting import Reporter
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.notices import Notice
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.operations.published import Published
from fingerpost_central.store import alarms, orders
from fingerpost_central.store.history import add_steps
from tests.support.held_site import HeldSite

TOWN = make_town(3)
CLOCK = int(datetime(2027, 1, 14, tzinfo=UTC).timestamp())  # that day's midnight on the local clock
START = CLOCK - 9 * 3600  # in Tokyo


def test_yesterday_has_its_volumes_delays_closures_incidents_and_promises(tmp_path):
    planned = plan_site(TOWN, 2).with_settings(timezone="Asia/Tokyo")
    with contextlib.closing(HeldSite(tmp_path, planned, START + 90_000)) as site:
        database, usual = site.system.store.database, np.full(len(TOWN.links), 100.0)
        usual[3] = 500  # slow every day, and so no news
        slow = usual + 140 * (np.arange(len(usual)) == 5)
        add_steps(database, [(CLOCK + 8 * 3600 - 7 * 86_400, usual), (CLOCK + 8 * 3600, slow)])
        with database:
            for time, vehicles in ((0, 99), (3600, 7), (3660, 5), (86_400, 1), (86_460, 99)):
                row = (START + time, vehicles)
                database.execute("INSERT INTO counts VALUES (1, 0, ?, 1, '', 0, 60, ?, 0)", row)
            # Promised 200 s between two beacons: one took 210 s, and one 300 s. One had no route.
            passes = [(1, 10, 300), (1, 220, 100), (2, 10, 300), (2, 310, 100), (3, 10, None)]
            database.executemany(
                "INSERT INTO uplinks (run, record, beacon, vehicle_type, destination_number,"
                f" answer, vehicle, time, promised_s)"
                f" VALUES (1, 0, 1, 0, 1, '', ?, {START} + ?, ?)",
                passes,
            )
            for start in (-9000, 7200):
                closure = Notice("closure", (5,), START + start, START + start + 600, str(start))
                orders.add_notice(database, closure)
            incident = Alarm(alarms.INCIDENT, TOWN.links.ids[5], "", "")
            alarms.record(database, [alarms.Event(START + t, incident, t == 60) for t in (60, 90)])
        day = site.api.get("history").json()
        assert (day["day"], day["steps"]) == ("2027-01-14", [CLOCK + 8 * 3600])
        assert day["counted_by_hour"] == [7, 5, *[0] * 21, 1]
        assert [(d["link"], d["seconds"], d["usual_s"]) for d in day["delays"]] == [
            (TOWN.links.ids[5], 240, 100)
        ]
        assert (day["trips"], day["guided"], day["promises"]["kept"]) == (3, 2, 0.5)
        assert day["promises"]["median_late_s"] == 55
        assert [notice["text"] for notice in day["notices"]] == ["7200"]
        assert [(i["start"], i["end"]) for i in day["incidents"]] == [(START + 60, START + 90)]
        assert (
            site.api.get("history/times", params={"clock": day["steps"][0]}).json()["seconds"][5]
            == 240
        )
        assert site.api.get("history", params={"day": "0001-01-01"}).status_code == 400


def test_an_alarm_is_one_row_across_a_restart_and_is_cleared_if_it_went_meanwhile(tmp_path):
    with contextlib.closing(HeldSite(tmp_path, plan_site(TOWN, 2))) as site:
        lasting, passing = (Alarm("port", f"line {name}", "Lost.", "Look.") for name in "ab")
        for troubles in ([lasting, passing], [lasting]):
            reporter = Reporter(site.system.store.database)
            for second in range(20):
                reporter.changes(Published(site.controller, troubles.copy).snapshot, 1.8e9 + second)
        rows = site.api.get("alarms").json()
        assert [(row["subject"], bool(row["cleared"])) for row in rows] == [
            ("line a", False),
            ("line b", True),
        ]

"""The signal and sign roles, over their ports and by their lamps."""

from fingerpost_central.field.ports import read_some
from fingerpost_protocol import frames, ir, panel, plans, priority
from hil_tests.bench import Bench
from tests.junctions import Watcher


def test_a_signal_runs_safely_refuses_a_short_green_and_gives_way_to_an_emergency(target):
    target.start("signal")
    junction = target.layout.junction
    main, side = junction.stages
    # It is watched by polling, on a machine that may be busy.
    watcher = Watcher(junction, target.now, slack_s=1.0)

    def watch():
        if (lamps := target.lamps()) != (watcher.changes or [(0, None)])[-1][1]:
            watcher.see(lamps)

    def order(*steps):
        fields = [int(target.now()) + 600, 0, 0, list(steps)]
        bench.line.order(target.id, plans.PLAN, fields, target.now())

    def exchange(frame):
        bench.ir_port.write(frame)
        decoder, heard = frames.Decoder(), []
        bench.until(
            lambda: heard, meanwhile=lambda: heard.extend(decoder.feed(read_some(bench.ir_port)))
        )
        return heard[0]

    with Bench(target) as bench:
        order([0, 2, 60], [1, 7, 60])
        bench.until(lambda: bench.status().refusal, meanwhile=watch)
        assert "under the board's minimum" in bench.status().refusal
        order([0, 60, 60], [1, 7, 60])
        bench.until(lambda: bench.status().table_current and watcher.green == main, meanwhile=watch)

        asked = exchange(ir.Uplink(9, 1, vehicle_type=priority.EMERGENCY).encode())
        key = priority.vehicle_key(target.fleet_key, 1, priority.EMERGENCY)
        assert exchange(
            priority.request(key, asked, 1, priority.EMERGENCY, side, 0)
        ) == priority.grant(9)
        bench.until(lambda: watcher.green == side, 20, watch)
        assert [lamps for _, lamps in watcher.changes[-4:]] == [
            (side, 0, main),
            (side, main, 0),
            (main | side, 0, 0),
            (main, 0, side),
        ]

        target.power_cycle()
        bench.until(lambda: target.lamps() == (0, main | side, 0))
        bench.until(lambda: bench.status().signal.mode == plans.STORED)
        assert bench.health()["last_fault"] == ""


def test_a_sign_shows_its_lines_and_goes_blank_when_they_expire(target):
    target.start("sign")
    shown = bytearray()

    def text():
        shown.extend(read_some(bench.ir_port))
        return bytes(shown).rpartition(b"\f")[2].decode(errors="replace")

    with Bench(target) as bench:
        bench.until(lambda: bench.status().up)
        lines = ["To Åby", "4 min via \x1b[2JElm"]
        bench.line.order(target.id, panel.PANEL, [int(target.now()) + 5, lines], target.now())
        bench.until(lambda: text() == "To Åby\r\n4 min via  [2JElm\r\n")
        target.sleep(5.5)
        assert text() == ""

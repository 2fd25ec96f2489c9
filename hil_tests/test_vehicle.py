"""The vehicle role, with the test as its driver and as the beacons."""

import pytest

from fingerpost_central.field.ports import make_port, read_some
from fingerpost_protocol import frames, ir


def steps(*pairs):
    return b"".join((link | manoeuvre << 21).to_bytes(3, "little") for link, manoeuvre in pairs)


@pytest.mark.slow
def test_a_trip(target):
    target.start("vehicle")
    with make_port(target.line, 9600) as display, make_port(target.ir, 115_200) as air:
        decoder = frames.Decoder()

        def shows(text, after):
            """Repeat `after` until the display prints `text`."""
            shown, end = b"", target.now() + 10
            while f"{text}\r\n".encode() not in shown:
                assert target.now() < end, shown
                after()
                pause = target.now() + 0.3
                while target.now() < pause:
                    shown += read_some(display)

        def uplink():
            air.reset_input_buffer()
            end = target.now() + 5
            while not (bodies := decoder.feed(read_some(air))):
                assert target.now() < end
            return ir.decode_uplink(bodies[-1])

        def answer(beacon, status, *fields):
            return lambda: air.write(
                ir.Downlink(uplink().vehicle, beacon, 1, status, *fields).encode()
            )

        shows("To Station | Waiting for a beacon", lambda: display.write(b"go 3-40 Station\r\n"))
        first = uplink()
        assert (first.link, first.zone, first.previous) == (40, 3, 0)
        air.write(ir.Downlink(first.vehicle ^ 1, 5, 1, ir.UNKNOWN).encode())
        assert [uplink().previous for _ in range(3)] == [0, 0, 0]  # not its id: it keeps asking

        route = steps((1, 0), (2, ir.STRAIGHT), (3, ir.LEFT), (40, ir.FOLLOW))
        shows("To Station | Turn left at junction 2 | 3 min", answer(5, ir.ROUTE, 150, 9, route))
        assert (uplink().origin, uplink().previous) == (5, 5)
        shows(
            "To Station | New route: Turn right at the next junction | 4 min",
            answer(6, ir.ROUTE, 200, 9, steps((7, 0), (40, ir.RIGHT))),
        )
        shows("To Station | No guidance: beacon out of service", answer(8, ir.NO_TABLE))

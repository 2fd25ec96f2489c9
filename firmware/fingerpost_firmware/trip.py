"""What a vehicle knows about its trip: only what beacons have told it."""

from fingerpost_protocol import ir

OUT_OF_DATE_MS = 300_000


class Trip:
    def __init__(self, vehicle: int, link: int, zone: int, vehicle_type: int, name: str) -> None:
        self.name = name
        self.uplink = ir.Uplink(vehicle, link, zone, vehicle_type)
        self.answer: ir.Downlink | None = None  # the latest
        self.route: ir.Downlink | None = None  # the answer being followed
        self.step = 0  # the last known place on `route`
        self.route_ms = 0
        self.heard_ms = 0
        self.passes = 0
        self.missed_turn = False
        self._passed_ms = 0

    def ask(self, now_ms: int) -> bytes:
        if self.answer:
            self.uplink.elapsed_ds = (now_ms - self._passed_ms + 50) // 100
        return self.uplink.encode()

    def learn(self, answer: ir.Downlink, now_ms: int) -> None:
        uplink = self.uplink
        same_beacon = (answer.beacon, answer.region) == (uplink.previous, uplink.previous_region)
        new_pass = not same_beacon or now_ms - self.heard_ms >= ir.SAME_PASS_MS
        if new_pass:
            uplink.origin = uplink.origin or answer.beacon
            uplink.previous, uplink.previous_region = answer.beacon, answer.region
            self._passed_ms = now_ms
            self.passes += 1
        self.answer, self.heard_ms = answer, now_ms

        route = self.route
        step = route.step_of(answer.steps[:3]) if route else -1
        if new_pass:
            whole = route is not None and route.status == ir.ROUTE and bool(route.steps)
            self.missed_turn = whole and bool(answer.steps) and step < 0
        fresh = route is not None and route.live() and now_ms - self.route_ms < OUT_OF_DATE_MS
        if route and fresh and not answer.live() and 0 <= step < len(route.steps) // 3 - 1:
            self.step = step  # a beacon that is cut off would lead back into the jam
        elif answer.status in (ir.ROUTE, ir.PARTIAL):
            self.route, self.step, self.route_ms = answer, 0, now_ms
        elif answer.status == ir.UNREACHABLE:
            self.route = None

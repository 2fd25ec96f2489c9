"""What a vehicle knows about its trip: only what beacons have told it.

Beacons can disagree, since their tables differ in age and detail. So the vehicle remembers the
links that it has driven, and keeps to the route that it has rather than drive one of them again.
"""

from fingerpost_protocol import ir
from fingerpost_protocol.advisory import obstructed_link

OUT_OF_DATE_MS = 300_000
MOST_RETURNS = 3  # to a link already driven, when the way ahead is shut or has run out

_MOST_REMEMBERED = 512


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
        self._links: list[int] = []  # of `route`
        self._driven: set[int] = set()
        self._returns = 0

    def ask(self, now_ms: int) -> bytes:
        if self.answer:
            self.uplink.elapsed_ds = (now_ms - self._passed_ms + 50) // 100
        return self.uplink.encode()

    def fits(self, answer: ir.Downlink) -> bool:
        """Whether a beacon could have given this answer to this trip's uplink."""
        if not (answer.beacon and answer.echoes(self.uplink.vehicle)):
            return False
        if isinstance(answer, ir.Brief):
            return True
        links = answer.links()
        if answer.status not in (ir.ROUTE, ir.PARTIAL):
            return not links
        if not 0 < len(links) <= ir.MAX_STEPS or 0 in links or len(set(links)) < len(links):
            return False
        arrives = self.uplink.link in links
        return links[-1] == self.uplink.link if answer.status == ir.ROUTE else not arrives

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

        route, links = self.route, answer.links()
        step = self._links.index(links[0]) if links and links[0] in self._links else -1
        if new_pass:
            whole = route is not None and route.status == ir.ROUTE and bool(route.steps)
            self.missed_turn = whole and bool(links) and step < 0
        if self.missed_turn or len(self._driven) > _MOST_REMEMBERED:
            self._driven.clear()  # the way back may be the only way
        self._driven.update(self._links[: max(step, 0)])
        ahead = self._links[step + 1 :] if step >= 0 and not self._shut(answer, step) else []
        fresh = route is not None and route.live() and now_ms - self.route_ms < OUT_OF_DATE_MS
        goes_back = bool(self._driven.intersection(links[1:]))
        # A beacon that is cut off would lead back into the jam.
        if ahead and (goes_back or (fresh and not answer.live())):
            self.step = step
        elif answer.status == ir.UNREACHABLE or (goes_back and self._returns == MOST_RETURNS):
            self.route, self._links = None, []
        elif answer.status in (ir.ROUTE, ir.PARTIAL):
            self.route, self._links, self.step, self.route_ms = answer, links, 0, now_ms
            if goes_back:
                self._returns += 1
                self._driven.clear()

    def _shut(self, answer: ir.Downlink, step: int) -> bool:
        """Whether the beacon tells of a closure or an incident on the rest of the route."""
        return any(obstructed_link(data) in self._links[step + 1 :] for data in answer.advisories)

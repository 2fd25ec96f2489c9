"""The high-resolution event log. It only watches the lamps and the detectors.

It is a ring in RAM, apart from the board's own log, so it wears no flash and displaces no record.
It exists only once the central has asked for it. Nothing is acknowledged: the central asks from
the number that it has got to, and sees a gap if the ring has overtaken it.
"""

from array import array

from fingerpost_firmware.runtime.clock import ticks_since
from fingerpost_firmware.runtime.detector import BOUNCE_MS, Detector
from fingerpost_firmware.signal.interlock import Interlock
from fingerpost_protocol import events, plans
from fingerpost_protocol.junction import PEDESTRIAN, Junction, members

RING_EVENTS = 2048

_EDGES = 128  # between two steps of the role
_REASONS = {plans.GAP_OUT: events.GAP_OUT, plans.MAX_OUT: events.MAX_OUT}


class EventLog:
    def __init__(self, junction: Junction, interlock: Interlock, detectors: list[Detector]) -> None:
        self._junction = junction
        self._interlock = interlock
        self._ring = bytearray(RING_EVENTS * events.SIZE)
        self._first = self._end = 0
        self._green, self._clearing = interlock.green, 0
        self._red_until_ms: dict[int, int] = {}  # by group, once its green has ended
        self._off_ms: dict[int, int] = {}  # by channel: edges that may yet turn out to be bounce
        self._edges = array("i", bytes(8 * _EDGES))  # what happened, and the ticks
        self._written = self._read = 0
        for channel, detector in enumerate(detectors[: 2 * len(junction.lanes)]):
            detector.channel, detector.on_edge = channel, self._edge

    def watch(self, now_ms: int, ticks: int, last_end: int) -> None:
        """Call it whenever the lamps may have changed, and at least once a minute."""
        while self._read != self._written:
            what, when = self._edges[self._read], self._edges[self._read + 1]
            self._read = (self._read + 2) % (2 * _EDGES)
            at_ms = now_ms - ticks_since(when, ticks) + ticks_since(ticks, when)
            self._take_edge(what >> 2, what & 1, what & 2, at_ms)
        if self._off_ms:
            for channel in [c for c in self._off_ms if now_ms - self._off_ms[c] >= BOUNCE_MS]:
                self._detected(channel, False, self._off_ms.pop(channel))
        interlock = self._interlock
        if interlock.green != self._green or self._red_until_ms or self._clearing:
            self._watch_lamps(now_ms, last_end)
        while self._first < self._end:
            at = self._first % RING_EVENTS * events.SIZE
            if events.age_ds(self._ring, at, now_ms // 100) <= events.LIFE_DS:
                break
            self._first += 1

    def since(self, wanted: events.Wanted, now_ms: int) -> events.Events:
        first = min(max(wanted.first, self._first), self._end)
        at = first % RING_EVENTS
        count = min(wanted.most, events.MAX_EVENTS, self._end - first, RING_EVENTS - at)
        data = bytes(self._ring[at * events.SIZE : (at + count) * events.SIZE])
        return events.Events(first, now_ms // 100, data, first + count < self._end)

    def _edge(self, channel: int, present: bool, counted: bool, ticks: int) -> None:
        """Called from the pin's interrupt, so it only records."""
        after = (self._written + 2) % (2 * _EDGES)
        if after != self._read:
            self._edges[self._written] = channel << 2 | counted << 1 | present
            self._edges[self._written + 1] = ticks
            self._written = after

    def _take_edge(self, channel: int, present: int, counted: int, at_ms: int) -> None:
        off_ms = self._off_ms.pop(channel, None)
        if not present:
            self._off_ms[channel] = at_ms
        elif counted or off_ms is None:
            if off_ms is not None:
                self._detected(channel, False, off_ms)
            self._detected(channel, True, at_ms)

    def _detected(self, channel: int, present: bool, at_ms: int) -> None:
        junction = self._junction
        if junction.buttons >> channel % len(junction.lanes) & 1:
            for group in members(junction.lanes[channel]) if channel < len(junction.lanes) else ():
                self._add(events.BUTTON_ON if present else events.BUTTON_OFF, group, at_ms)
        else:
            self._add(events.DETECTOR_ON if present else events.DETECTOR_OFF, channel, at_ms)

    def _watch_lamps(self, now_ms: int, last_end: int) -> None:
        junction, interlock = self._junction, self._interlock
        green, was = interlock.green, self._green
        for group in members(self._clearing & ~interlock.clearing):
            self._clearing ^= 1 << group
            if junction.kinds[group] == PEDESTRIAN:
                self._add(events.DONT_WALK, group, now_ms)
            else:
                self._add(events.YELLOW_END, group, now_ms)
                self._add(events.RED_CLEARANCE, group, now_ms)
                red_s = max(junction.intergreen_s[group]) - junction.clearance_s[group]
                self._red_until_ms[group] = now_ms + 1000 * max(red_s, 0)
        for group in list(self._red_until_ms):
            # It lasts its longest intergreen, or until traffic that had a shorter one has begun.
            released = green & (junction.conflicts[group] | 1 << group)
            if released or now_ms >= self._red_until_ms[group]:
                self._add(
                    events.RED_CLEARANCE_END, group, min(now_ms, self._red_until_ms.pop(group))
                )
        for group in members(was & ~green):
            if junction.kinds[group] == PEDESTRIAN:
                self._add(events.WALK_CLEARANCE, group, now_ms)
            elif interlock.flashing:
                self._add(events.GREEN_END, group, now_ms)
            else:
                for code in (
                    _REASONS.get(last_end, events.FORCE_OFF),
                    events.GREEN_END,
                    events.YELLOW,
                ):
                    self._add(code, group, now_ms)
        for group in members(green & ~was):
            self._add(
                events.WALK if junction.kinds[group] == PEDESTRIAN else events.GREEN, group, now_ms
            )
        self._green = green
        self._clearing |= was & ~green & interlock.clearing

    def _add(self, code: int, place: int, at_ms: int) -> None:
        at = self._end % RING_EVENTS * events.SIZE
        events.pack_into(self._ring, at, code, place + 1, at_ms // 100)
        self._end += 1
        self._first = max(self._first, self._end - RING_EVENTS)

"""Taking an upgrade to one board, and seeing it through its trial. It does no I/O.

The board's answers say where it stands, so a courier that is made anew carries on from there. It
sends nothing but a survey until it is `cleared`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from fingerpost_central.field.parcels import Parcel, read_survey
from fingerpost_central.model.upgrade import UNFINISHED, Row, State, UpgradeOrder
from fingerpost_protocol import ProtocolError, messages, upgrade

_ANSWER = (upgrade.Answer, int, int, str, object)
_WORKING_S, _LEAVING_S, _ON_TRIAL_S = 0.7, 4.0, 20.0  # between questions
_SILENT_S = 150.0
_UNHEARD_S, _UNHEARD_MISSES = 20.0, 4
_MOST_FRUITLESS = 300  # commands in a row
_SURVEY_BYTES, _REFUSAL_BYTES = 450, 90
_MOST_TRIES = 5
_SWITCHED = (State.INSTALLING, State.ON_TRIAL)


class Link(NamedTuple):
    """How the line stands with a board."""

    misses: int
    run: bytes | None  # None until it has answered in this session
    key: bytes
    abilities: int
    health: Mapping[str, object]


class Courier:
    def __init__(
        self, order: UpgradeOrder, row: Row, secrets: Mapping[str, bytes], now: float
    ) -> None:
        """`secrets` are the `key` that the board is to be given, if any, and the `fleet` key."""
        self.row = row
        self.cleared = self.stopped = False
        self.settled_key: bytes | None = None  # which it is known to have, and not on trial
        self._order, self._secrets = order, secrets
        self._due = self._heard = now
        self._run: bytes | None = None
        self._parcel: Parcel | None = None  # until it has been surveyed in this run
        self._answer = upgrade.Answer(upgrade.IDLE, 0, "", None)
        self._verb = upgrade.ASK
        self._located = False  # whether `_answer` tells how much of this parcel it holds
        self._failures = self._installs = self._fruitless = 0
        self._misses_before: int | None = None

    @property
    def due(self) -> float:
        state = self.row.state
        resting = state == State.WAITING and not self.cleared
        return math.inf if resting or state not in UNFINISHED else self._due

    @property
    def urgent(self) -> bool:
        """A trial has a time limit, and so cannot wait for a free line."""
        return self.row.state == State.ON_TRIAL or self.restarting

    @property
    def restarting(self) -> bool:
        return bool(self._answer.state == upgrade.LEAVING)

    @property
    def answer_bytes(self) -> int:
        """The most that the answer to the last command adds to a reply."""
        return _SURVEY_BYTES if self._verb == upgrade.SURVEY else _REFUSAL_BYTES

    def watch(self, link: Link, now: float) -> None:
        """Call it now and then. It notices what no answer will tell."""
        row, order = self.row, self._order
        if row.state not in UNFINISHED:
            return
        if self._misses_before is None:
            self._misses_before = link.misses
        if link.run and not link.misses:
            self._heard = now
        version = link.health.get("firmware")
        if self.stopped and row.state not in _SWITCHED:
            self._set(State.STOPPED)
        elif self._fruitless > _MOST_FRUITLESS:
            self._set(
                State.FAILED, "It makes no progress. Look for noise on its line, or reset it."
            )
        elif row.state in _SWITCHED:
            if now - self._heard > order.spare_s + 2 * _SILENT_S:
                self._set(State.FAILED, "It has not answered since it was told to switch.")
        elif link.run and isinstance(version, str) and not link.abilities & messages.UPGRADES:
            self.row, self.settled_key = row._replace(was=version, version=version), link.key
            if (version, link.health.get("region")) in self._enough():
                self._set(State.CURRENT, "It takes no upgrades, so only its version was compared.")
            else:
                self._set(State.CABLE, "It takes no upgrades until it is flashed.")
        elif self._is_silent(link, now):
            self._set(State.SILENT, "It does not answer. Check its power, wiring and key.")

    def command(self, link: Link, room: int) -> tuple[int, int, int, bytes]:
        if link.run != self._run:
            self._run, self._parcel = link.run, None
        parcel, held = self._parcel, self._answer.number
        self._verb, self._fruitless = self._next_verb(), self._fruitless + 1
        if not parcel or self._verb not in (upgrade.CHUNK, upgrade.INSTALL):
            return self._verb, parcel.id if parcel else 0, 0, b""
        if self._verb == upgrade.CHUNK:
            return self._verb, parcel.id, held, parcel.data[held : held + room]
        self._set(State.INSTALLING)  # already, since its answer may be lost
        self.settled_key = None
        return self._verb, parcel.id, 0, parcel.signed_terms(link.key, link.run or b"")

    def read(self, fields: object, link: Link, now: float) -> None:
        before, self._due, self._heard = self.row, now + _WORKING_S, now
        if before.state not in UNFINISHED:
            return
        try:
            self._take(messages.read(fields, _ANSWER), link, now)
        except ProtocolError:
            self._stumble("Its updater does not work, perhaps for lack of memory.")
        if self.row != before:
            self._fruitless = 0

    def _next_verb(self) -> int:
        answer, parcel = self._answer, self._parcel
        if not parcel:
            return upgrade.SURVEY
        if answer.state == upgrade.ON_TRIAL:
            proved = not parcel.needed and answer.number >= self._order.trial_s
            return upgrade.KEEP if proved else upgrade.ASK
        if answer.state != upgrade.IDLE or not self._located:
            return upgrade.ASK
        return upgrade.CHUNK if answer.number < len(parcel.data) else upgrade.INSTALL

    def _take(self, answer: upgrade.Answer, link: Link, now: float) -> None:
        earlier, self._answer = self._answer, answer
        self._installs += self._verb == upgrade.INSTALL
        if answer.survey:
            self._judge(answer, link)
            self._due = now
        elif answer.state == upgrade.LEAVING:
            self._due = now + _LEAVING_S
        elif answer.state == upgrade.ON_TRIAL and self._parcel:
            left_s = _ON_TRIAL_S if self._parcel.needed else self._order.trial_s - answer.number
            self._due = now + min(left_s, _ON_TRIAL_S) + _WORKING_S * (self._verb == upgrade.KEEP)
            self.row = self.row._replace(trial_s=answer.number)
        elif answer.state != upgrade.IDLE:
            pass
        elif not self._parcel:
            self._stumble(f"It could not list its files: {answer.refusal}.")
        elif earlier.state == upgrade.ON_TRIAL:  # kept. A last survey has it tidy up.
            self._parcel, self._due = None, now
        elif answer.refusal or self._installs > _MOST_TRIES:
            why = answer.refusal or "it restarts whenever it installs it"
            self._set(State.FAILED, f"It refused the upgrade: {why}.")
        else:
            held, self._located = min(answer.number, self.row.size), True
            if held != self.row.sent or self._verb != upgrade.CHUNK:  # else a signal is busy
                self._due = now
            self.row = self.row._replace(sent=held)
            self._set(State.SENDING if held < self.row.size else State.INSTALLING)

    def _judge(self, answer: upgrade.Answer, link: Link) -> None:
        survey, row = read_survey(answer.survey), self.row
        secrets = {name: key for name, key in self._secrets.items() if key != link.key}
        self._parcel = parcel = Parcel(self._order, row.board, survey, secrets)
        self._located, self._failures = False, 0
        self.row = row._replace(
            kind=survey.kind,
            was=row.was or survey.version,
            version=survey.version,
            size=len(parcel.data) or row.size,
        )
        if answer.state == upgrade.ON_TRIAL:
            if not parcel.needed or row.state in _SWITCHED:
                self._set(State.ON_TRIAL)
            else:
                self._set(State.CHECKING, "It is on trial with another upgrade, and will go back.")
            return
        self.settled_key = link.key
        if not parcel.needed:
            self._set(State.UPGRADED if row.state in _SWITCHED else State.CURRENT, parcel.note)
        elif survey.failed_order == self._order.id or row.state == State.ON_TRIAL:
            self._set(State.FAILED, f"It went back to {survey.version}: {survey.why}.")
        elif obstacle := parcel.obstacle():
            self._set(State.SKIPPED, obstacle)
        else:
            earlier = f"It went back from an earlier upgrade: {survey.why}." * bool(survey.why)
            self._set(State.SENDING if self.cleared else State.WAITING, earlier)

    def _enough(self) -> list[tuple[str, int | None]]:
        """The versions and regions that will do, in a board that cannot be surveyed."""
        order = self._order
        return [] if order.new_key else [(order.version, order.region), (order.version, None)]

    def _is_silent(self, link: Link, now: float) -> bool:
        if self.row.kind:
            return now - self._heard > _SILENT_S
        missed = link.misses >= max(_UNHEARD_MISSES, (self._misses_before or 0) + 2)
        return missed and now - self._heard > _UNHEARD_S

    def _stumble(self, why: str) -> None:
        self._failures += 1
        if self.row.state in _SWITCHED:  # its time will run out
            self._due += _LEAVING_S
        elif self._failures >= _MOST_TRIES:
            self._set(State.CABLE, f"{why} Reset it, or flash it.")

    def _set(self, state: State, detail: str | None = None) -> None:
        detail = self.row.detail if detail is None else detail
        self.row = self.row._replace(state=state, detail=detail)

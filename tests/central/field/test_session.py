"""The central's session against the board's own end, and orders that only renew."""

import os

import pytest

from fingerpost_central.field.session import Session, State
from fingerpost_central.model.observations import Contact
from fingerpost_central.model.orders import Orders
from fingerpost_central.roles.signal import SignalDialogue
from fingerpost_protocol import ProtocolError, frames, plans
from fingerpost_protocol.session import BoardEnd

KEY = bytes(range(32))


def body(frame):
    return frames.Decoder().feed(frame)[0]


def test_a_session_goes_from_closed_to_open_and_silence_ends_nothing():
    session, board = Session(7, KEY, os.urandom), BoardEnd(7, KEY)
    welcome = body(board.welcome(body(session.hello(0, 0)), bytes(12)))
    assert session.state is State.CLOSED
    session.welcomed(welcome, 0)
    assert session.state is State.WELCOMED
    session.opened(Contact(7, bytes(8), 0), 0)
    assert [bool(session.hello(misses, 0)) for misses in range(7)] == [0, 0, 0, 1, 0, 1, 0]
    with pytest.raises(ProtocolError):
        session.welcomed(welcome, 0)  # a replay
    assert session.state is State.OPEN
    assert board.open(body(session.end.seal(b"poll"))) == b"poll"
    session.close()
    assert session.hello(0, 0)


def test_a_plan_that_only_lasts_longer_waits_for_the_next_poll():
    dialogue, request = SignalDialogue(1), {}

    def due(now, most_s):
        plan = plans.Plan(0, now + 180, 0, 0, [plans.Step(0, 5, most_s)])
        return dialogue.follow(Orders(now, plans={1: plan}))

    assert [due(0, 40), due(60, 45), due(120, 45)] == [0, 60, None]
    dialogue.add_to(request, {}, 512, 130)
    assert plans.read(request[plans.PLAN]).until_s == 300
    dialogue.answered(0, 0)  # it has restarted
    assert due(180, 45) == 180

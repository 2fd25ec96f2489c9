"""Whatever could be typed at a release can still be typed."""

import importlib.util
import itertools
import math

import pytest

from tests.support import need

IN_SUMO = ("sumo-", "max-pressure")


def narrowings(old, new):
    """How a parameter refuses something that it used to take."""
    if new["required"] and not old["required"]:
        yield "is now required"
    if new["flag"] != old["flag"]:
        yield "has changed between a flag and an option with a value"
    if old["repeats"] and not new["repeats"]:
        yield "can no longer be repeated"
    if old["variable"] and new["variable"] != old["variable"]:
        yield f"no longer reads ${old['variable']}"
    if new["choices"] and not set(old["choices"] or [None]) <= set(new["choices"]):
        yield f"now takes only {new['choices']}"
    (old_min, old_max), (new_min, new_max) = bounds(old), bounds(new)
    if new_min > old_min or new_max < old_max:
        yield f"now goes only from {new_min} to {new_max}"


def bounds(parameter):
    low, high = parameter["min"], parameter["max"]
    return -math.inf if low is None else low, math.inf if high is None else high


def losses(old, new):
    yield from (f"{name} has gone" for name in old.keys() - new.keys())
    for name, parameter in new.items():
        if name in old:
            yield from (f"{name} {words}" for words in narrowings(old[name], parameter))
        elif parameter["required"]:
            yield f"{name} is new, and required"


def test_every_command_argument_and_option_is_still_offered(release, today):
    old, new = release.script("command_tree.py"), today.script("command_tree.py")
    assert "unix" in old["fingerpost flash"]["--board"]["choices"], "the walk sees no choices"
    assert "csv" in old["fingerpost export"]["--format"]["choices"], "the walk sees no choices"
    assert sorted(old.keys() - new.keys()) == []
    assert [f"{name}: {loss}" for name in old for loss in losses(old[name], new[name])] == []


def test_the_tools_run_as_a_module(today):
    assert today.python("-m", "fingerpost_tools", "--version").startswith("fingerpost ")


@pytest.fixture
def names(release):
    return release.script("named_choices.py")


def refused(outcomes):
    return {line: outcome.stderr for line, outcome in outcomes.items() if outcome.status}


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["queue", "sumo"])
def test_every_strategy_still_runs_under_its_name(release, today, names, engine, tmp_path):
    need(engine == "queue" or importlib.util.find_spec("libsumo"), "SUMO")
    # Only SUMO needs the town: the sample is far cheaper, but SUMO's reader cannot take it.
    fork = release.root / "tests/samples/fork.net.xml"
    network, trip = (f"'{fork}'", "in,left") if engine == "queue" else ("town", "A2-B2,B2-C2")
    (tmp_path / "od.csv").write_text(f"from_link,to_link,trips,end\n{trip},3,10\n")
    guidance, signals = (
        [name for name in names[kind] if name.startswith(IN_SUMO) == (engine == "sumo")]
        for kind in ("guidance", "signals")
    )
    simulate = f"simulate {network} --demand od.csv --beacons 1 --drain 30 --engine {engine}"
    lines = [
        f"{simulate} --guidance {routes or 'none'} --signals {lights or 'as-is'}"
        for routes, lights in itertools.zip_longest(guidance, signals)
    ]
    assert refused(today.commands(tmp_path, lines)) == {}


@pytest.mark.slow
def test_every_forecast_method_pin_and_paper_keeps_its_name(today, names, tmp_path):
    rows = [f"2026-03-{2 + hour // 24:02} {hour % 24:02}:00,50\n" for hour in range(24 * 9)]
    (tmp_path / "speeds.csv").write_text("time,road\n" + "".join(rows))
    predict = "forecast predict speeds.csv --unit km/h --horizons 60"
    lines = [f"{predict} --method {name}" for name in names["methods"]]
    pins = " ".join(f"--pin {name}={gpio}" for gpio, name in enumerate(names["pins"], 12))
    lines.append(f"flash --role vehicle --board unix --output vehicle {pins}")
    # The papers take minutes, but their names are checked in order before any of them runs.
    papers = f"papers {' '.join(names['papers'])} no-such-paper"
    found = refused(today.commands(tmp_path, [*lines, papers]))
    assert "no-such-paper" in found.pop(papers)
    assert found == {}

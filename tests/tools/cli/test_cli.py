import os
import subprocess
import sys
import zipfile

import pytest
import typer

from fingerpost_tools.cli.main import app
from tests.support import ROOT, fingerpost, fingerpost_json, running, shared

FORK, ZONES = ROOT / "tests/samples/fork.net.xml", ROOT / "tests/samples/zones_net.tntp"


def test_network_info():
    info = fingerpost_json("network", "info", FORK)
    assert [info[key] for key in ("links", "turns", "signals", "length_km")] == [3, 2, 1, 0.35]


def test_route():
    ends = ("route", FORK, "--from", "in", "--to", "left")
    assert fingerpost_json(*ends) == {"links": ["in", "left"], "seconds": 33, "length_km": 0.3}
    assert fingerpost_json(*ends, "--no-turn-delay")["seconds"] == 30
    assert fingerpost_json("route", ZONES, "--from", 6, "--to", 6)["links"] == ["6"]
    assert fingerpost_json("route", FORK, "--from", "on", "--to", "in", status=1)["links"] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["network", "info", "nowhere.xml"], "nowhere.xml: no such file"),
        (["network", "info", ROOT / "pyproject.toml"], "not a network"),
        (["route", FORK, "--from", "in", "--to", "Left"], "Did you mean 'left'"),
        (["route", FORK, "--from", "in", "--to", "busway"], "no link 'busway' is open to cars"),
        (["run", "nowhere"], "fingerpost init"),
        (["flash"], "--beacon ID"),
        (["flash", "site", "--beacon", 1, "--signal", 2], "one board"),
        (["flash", "--role", "vehicle", "--sign", 2, "--output", "out"], "one board"),
        (["flash", "site", "--beacon", 1, "--enrol", "bus:1"], "--role vehicle"),
        (["appraise", "--plot", "costs.doc"], ".png, .svg"),
        (["forecast", "evaluate", "h.csv", "--unit", "s", "--plot", "errors"], ".png, .svg"),
        (["signals", "plan", FORK, "--from", "in", "--diagram", "a.png"], "both --from and --to"),
        (["export", "site", "--tables", "up:links"], "Did you mean 'uplinks'"),
        (["probe", "./no-port", "--to", "5"], "Check the name and the cable"),
        (["probe", "./no-port", "--to", "High Street"], "name the site too"),
        (["sniff", "bogus://x"], "socket://HOST:PORT"),
    ],
)
def test_bad_input_exits_2_and_says_why(arguments, message, tmp_path):
    done = fingerpost(*arguments, status=2, cwd=tmp_path)
    assert message in done.stderr
    assert not done.stdout


@pytest.mark.parametrize(
    "name", ["site.network.json.gz", "a.net.xml.gz", "A_net.tntp", "a.osm.pbf", "a.osm"]
)
def test_a_folder_that_is_not_gmns_offers_the_network_that_it_holds(tmp_path, name):
    for file in (name, "a.rou.xml", "A_trips.tntp"):
        (tmp_path / file).touch()
    assert f"mean {tmp_path / name}?" in fingerpost("network", "info", tmp_path, status=2).stderr


def test_bad_input_ends_the_process_itself_with_status_2():
    assert (
        "no such file"
        in fingerpost("route", "x", "--from=a", "--to=b", status=2, apart=True).stderr
    )


def test_a_street_name_that_the_terminal_lacks():
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "K\\xf6nig" in fingerpost("route", FORK, "--from", "in", "--to", "on", env=plain).stdout


def test_help_imports_nothing_heavy():
    script = "import sys, fingerpost_tools.cli.main; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "pydantic", "rich", "serial"} & set(modules)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "town",
        "sumo/ingolstadt21/ingolstadt21.net.xml",
        "tntp/Berlin-Friedrichshain/friedrichshain-center_net.tntp",
    ],
)
def test_the_demo_stores_every_uplink_once_and_guides_vehicles_round_the_slow_road(name):
    done = fingerpost_json(
        "demo", name if name == "town" else shared(name), "--minutes", 18, "--headless"
    )
    assert done["uplinks_sent"] == done["uplinks_stored"] > done["vehicles_guided"] > 300
    detour = done["detour"]
    assert (
        detour["guided_round"] / detour["guided"] > 0.7 > detour["others_round"] / detour["others"]
    )


@pytest.mark.parametrize("network", [FORK, ZONES])
def test_the_demo_runs_on_a_tiny_network(network):
    done = fingerpost_json("demo", network, "--minutes", 3, "--headless")
    assert done["uplinks_sent"] == done["uplinks_stored"] > 0


@pytest.mark.slow
def test_a_demo_that_is_stopped_is_not_told_to_raise_its_minutes():
    with running("demo", "--port", 0, "--beacons", 4) as demo:
        next(line for line in demo.stderr if "0:00" in line)
    assert "Let it run for longer" in demo.output[0]
    assert "more --minutes" in fingerpost("demo", "--headless", "--minutes", 1).stdout


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "lib")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "lib")}}
    where = "import fingerpost_tools as t, fingerpost_firmware as f; print(t.__file__, f.__file__)"
    assert (
        subprocess.check_output([sys.executable, "-c", where], **options).count(
            os.fsencode(tmp_path)
        )
        == 2
    )
    assert fingerpost_json("demo", "--minutes", 1, "--headless", **options)["uplinks_stored"]
    fingerpost("flash", "--role", "vehicle", "--output", "out", **options)
    assert list((tmp_path / "out").rglob("vehicle/role.mpy"))
    assert "study/town.osm" in fingerpost_json("examples", "mine", **options)["files"]


def test_every_command_and_option_explains_itself():
    def check(command):
        assert command.help
        assert all(parameter.help for parameter in command.params), command.name
        for each in getattr(command, "commands", {}).values():
            assert not each.get_short_help_str(62).endswith("..."), each.name
            check(each)

    check(typer.main.get_command(app))

"""The central in real time, on ports that come and go."""

import json
import socket
import time

import httpx
import pytest

from tests.support import fingerpost, fingerpost_json, running, wait_until

pytestmark = pytest.mark.slow


def wait_for_route(url, site):
    for _ in range(30):
        answer = fingerpost_json("probe", url, "--site", site, "--to", "F7-G7")
        if answer["table_age_s"] is not None:
            return answer
        time.sleep(0.5)
    raise AssertionError(answer)


def test_a_missing_port_holds_up_no_other_and_a_line_that_comes_back_recovers(tmp_path):
    site = tmp_path / "site.toml"
    fingerpost("init", "town", site, "--beacons", 2)
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    head = site.read_text().split("[[lines]]")[0].replace("cycle_s = 60", "cycle_s = 1")
    site.write_text(f"""{head}
        [[lines]]
        name = "tcp"
        port = "socket://127.0.0.1:{port}"
        beacons = [{{id = 1, link = "A1-B1"}}]
        [[lines]]
        name = "unplugged"
        port = "{tmp_path}/none"
        beacons = [{{id = 2, link = "A2-B2"}}]
    """)
    with running("run", site) as central:
        for _ in range(2):
            with running("emulate", site, "--tcp", port, "--json") as boards:
                answer = wait_for_route(json.loads(boards.stdout.readline())["ir"]["1"], site)
                heard = fingerpost("sniff", f"socket://127.0.0.1:{port}", "--seconds", 3).stdout
            assert "REPLY    board 1" in heard
            assert (answer["links"][0], answer["links"][-1]) == ("A1-B1", "F7-G7")
    assert "line unplugged:" in central.output[1]
    assert "is open again" in central.output[1]


def test_run_emulated_brings_every_board_up_and_keeps_a_database_of_its_own(tmp_path):
    fingerpost("init", "town", tmp_path / "site")
    with running("run", tmp_path / "site", "--emulate", "--port", 0) as central:
        console = next(line for line in central.stderr if line.startswith("Console:")).split()[1]
        with httpx.Client(base_url=console, timeout=60, trust_env=False) as client:
            wait_until(lambda: client.get("api/v1/status").json()["boards_up"] == 160)
        assert (
            "a central is using it"
            in fingerpost("run", tmp_path / "site", "--emulate", status=2).stderr
        )
    assert "160 of 160 boards up" in central.output[1]
    assert [path.name for path in (tmp_path / "site").glob("*.db")] == ["site.emulated.db"]

"""A running central, seen through its web API."""

import contextlib
import re
import subprocess
import sys

import httpx

from tests.support import wait_until


@contextlib.contextmanager
def running_central(codebase, site, *options):
    """Yields a client that has the site's token. Its paths start after /api/v1/."""
    log = site.parent / "central.log"
    command = [sys.executable, "-m", "fingerpost_tools", "run", site, "--port", "0", *options]
    with log.open("w") as file:
        process = subprocess.Popen(command, env=codebase.environment, stderr=file)

    def address():
        assert process.poll() is None, log.read_text()
        return re.search(r"http://127\.0\.0\.1:\d+/", log.read_text())

    try:
        root = wait_until(address, "the console's address")[0]
        token = {"authorization": f"Bearer {(site / 'site.token').read_text().strip()}"}
        url = f"{root}api/v1/"
        with httpx.Client(base_url=url, headers=token, timeout=60, trust_env=False) as api:
            yield api
        process.terminate()
        assert process.wait(60) == 0, log.read_text()
    finally:
        process.kill()
        process.wait()
        print(log.read_text())  # pytest shows it when the test fails


def get(api, path):
    return api.get(path).raise_for_status().json()

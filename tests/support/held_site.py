"""An emulated site whose clock the test holds, and its API."""

from fastapi.testclient import TestClient

from fingerpost_central.console.backend import Backend
from fingerpost_central.console.server import make_app
from fingerpost_central.operations.published import Published
from fingerpost_firmware.vehicle.display import describe
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System

TOKEN = {"authorization": "Bearer secret"}


class HeldSite:
    def __init__(self, folder, site, now=1.8e9):
        folder.mkdir(exist_ok=True)
        self.scheduler, self.path, self.network = Scheduler(now), folder / "site.db", site.network
        self.system = System(self.scheduler, site, database=self.path)
        self.system.commission()
        self.controller.publish()
        self.api = self.client()

    @property
    def controller(self):
        return self.system.central.controller

    def client(self, host="127.0.0.1", public=False):
        backend = Backend(Published(self.controller, list), self.path, lambda: self.scheduler.now)
        return TestClient(make_app(backend, "secret", public=public), f"http://{host}/api/v1/")

    def close(self):
        self.system.store.close()

    def wait(self, seconds):
        self.scheduler.run_until(self.scheduler.now + seconds)
        if self.controller:
            self.controller.publish()

    def post(self, path, **body):
        return self.api.post(path, json=body, headers=TOKEN)

    def drive(self, link="A2-B2", to="C2-D2"):
        """What a vehicle displays after the beacon on `link`."""
        unit = self.system.equip(self.network.find_link(to))
        self.system.pass_beacon(unit, self.network.find_link(link), 10, lambda _: None)
        self.wait(0.5)
        return describe(unit.trip, unit.trip.heard_ms)

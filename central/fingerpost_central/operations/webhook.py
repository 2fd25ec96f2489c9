"""Posting alarms to the address in the site file, from a thread, so that nothing waits for it."""

import html
import http.client
import json
import threading
import time
import urllib.request
from collections import deque
from collections.abc import Sequence

from fingerpost_central.model.alarm import Alarm
from fingerpost_central.store.alarms import Event

_PATIENCE_S = 10.0
_FIRST_RETRY_S, _LAST_RETRY_S = 2.0, 300.0
_MOST_WAITING, _AT_ONCE = 1000, 50


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        """It would turn into a GET, and the alarms would be lost."""


class Webhook:
    def __init__(self, url: str, site: str) -> None:
        self.url = url
        self.alarms: list[Alarm] = []
        self._site = site
        self._waiting: deque[Event] = deque(maxlen=_MOST_WAITING)
        self._thread = threading.Thread()

    def send(self, events: Sequence[Event]) -> None:
        """Call it often, with or without events."""
        if not self.url:
            self.alarms = []
            return
        self._waiting += [event for event in events if event.alarm.kind != "webhook"]
        if self._waiting and not self._thread.is_alive():
            self._thread = threading.Thread(target=self._work, name="webhook", daemon=True)
            self._thread.start()

    def _work(self) -> None:
        while self._waiting:
            events = [self._waiting.popleft() for _ in range(min(len(self._waiting), _AT_ONCE))]
            wait_s = _FIRST_RETRY_S
            while self.url and (problem := self._post(events)):
                cause = (
                    f"Alarms cannot be posted to it ({problem}). They wait, and are tried again."
                )
                cure = "Check `webhook` in the site file, and the network."
                self.alarms = self.alarms or [Alarm("webhook", "the webhook", cause, cure)]
                time.sleep(wait_s)
                wait_s = min(2 * wait_s, _LAST_RETRY_S)
            self.alarms = []

    def _post(self, events: Sequence[Event]) -> str:
        """Returns what went wrong, without the address, which may hold a secret."""
        lines = [
            f"{a.subject}: {a.cause} {a.cure}" if raised else f"Cleared: {a.subject}: {a.cause}"
            for _, a, raised in events
        ]
        text = html.escape("\n".join(lines), quote=False)  # chat services read <...> as markup
        document = {
            "site": self._site,
            "text": text,
            "alarms": [
                {"time": when, "state": "raised" if raised else "cleared", **alarm._asdict()}
                for when, alarm, raised in events
            ],
        }
        try:
            headers = {"content-type": "application/json", "user-agent": "Fingerpost"}
            request = urllib.request.Request(self.url, json.dumps(document).encode(), headers)
            urllib.request.build_opener(_NoRedirects).open(request, timeout=_PATIENCE_S).close()
        except (OSError, ValueError, http.client.HTTPException) as error:
            code = getattr(error, "code", None)
            return f"status {code}" if code else type(getattr(error, "reason", error)).__name__
        return ""

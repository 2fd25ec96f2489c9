"""The real process, while its site is changed under it and its alarms go to a webhook."""

import http.server
import json
import threading

import pytest

from fingerpost_central.site.keys import read_keys, write_keys
from fingerpost_tools.benchmarks.real.rig import MIDDLE, Rig, wait_for


class Hook(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        self.server.posts.append([(alarm["kind"], alarm["state"]) for alarm in body["alarms"]])
        self.send_response(204 if len(self.server.posts) > 1 else 500)
        self.end_headers()


@pytest.mark.slow
def test_a_board_is_added_with_no_restart_and_a_broken_site_file_is_an_alarm(tmp_path):
    with (
        http.server.HTTPServer(("127.0.0.1", 0), Hook) as hook,
        Rig(tmp_path, webhook=f"http://127.0.0.1:{hook.server_port}/") as rig,
    ):
        hook.posts = []
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        rig.callback(hook.shutdown)
        # Board 2 is on the line, but the site does not know of it yet.
        keys, text = read_keys(rig.files.keys), rig.files.settings.read_text()
        rig.files.settings.write_text("\n".join(x for x in text.split("\n") if "id = 2" not in x))
        write_keys(rig.files.keys, {board: keys[board] for board in (0, 1)})
        rig.start(environment={"no_proxy": "*"})
        status, added = rig.ask("POST", "boards", {"role": "beacon", "place": MIDDLE})
        assert (status, added["flash"].endswith("site --beacon 2")) == (201, True)
        wait_for(lambda: "waiting" in rig.alarms())
        write_keys(rig.files.keys, keys)  # as `flash` does
        wait_for(lambda: rig.table_age_s(2) < 3)
        assert rig.ask("GET", "audit")[1][0]["what"]["board"] == added["name"]

        rig.files.settings.write_text(text.replace("cycle_s", "cycle"))
        assert "Did you mean 'cycle_s'" in wait_for(lambda: rig.alarms().get("site"))
        assert rig.drive()[1]
        # The first post fails, and is tried again.
        wait_for(lambda: any(("site", "raised") in post for post in hook.posts[1:]))
        assert hook.posts[0] == hook.posts[1]
        (alarm,) = (row for row in rig.ask("GET", "alarms")[1] if row["kind"] == "site")
        assert rig.ask("POST", f"alarms/{alarm['id']}/acknowledge")[0] == 204
        (alarm,) = (row for row in rig.ask("GET", "alarms")[1] if row["kind"] == "site")
        assert (alarm["acknowledged"] >= alarm["raised"], alarm["cleared"]) == (True, None)

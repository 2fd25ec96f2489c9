"""Forecast from a history of speeds. This one is made up: a road that slows every morning."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import fingerpost

times = [datetime(2026, 3, 2) + timedelta(minutes=15 * step) for step in range(96 * 9 + 29)]
rows = [f"{time},{20 if time.hour == 8 else 50}" for time in times]
with tempfile.TemporaryDirectory() as folder:
    history = Path(folder, "speeds.csv")
    history.write_text("\n".join(["time,high street", *rows]))
    for minutes, speeds in fingerpost.forecast(history, "km/h", [15, 75]).items():
        print(f"{times[-1] + timedelta(minutes=minutes):%H:%M}: {speeds['high street']:.0f} km/h")

"""Turning-flow estimators on real turning counts, with simulated probes and detectors."""

from pathlib import Path

import numpy as np

from fingerpost_central.files.dates import parse_time
from fingerpost_central.files.tablefile import read_table
from fingerpost_central.network.model import Floats, Ints
from fingerpost_central.traffic import turning

_COLUMNS = ("intersection", "time", "approach", "movement", "count")
_HEADINGS = ("NB", "EB", "SB", "WB")
_QUARTER_TURNS = {"T": 0, "R": 1, "U": 2, "L": 3}
_EQUIPPED = 0.015
_BIASES = (0.0, 0.05, 0.1)


def measure_turning(path: Path, seeds: int) -> dict[str, float]:
    """Hourly flows at the four-leg junctions. Error is total absolute error over total flow."""
    junctions, figures = _junctions(path), {}
    for bias in _BIASES:
        rng = np.random.default_rng(0)
        cases = [
            (flows, _survey(entry, exit_, flows, bias, rng))
            for entry, exit_, flows in junctions * seeds
        ]
        truth = np.concatenate([flows.ravel() for flows, _ in cases])
        for name, method in (("paper", turning.as_published), ("default", turning.pooled)):
            mean, low, high = np.concatenate(
                [np.reshape(method(s), (3, -1)) for _, s in cases], axis=1
            )
            key = f"bias_{bias:.0%}_{name}".replace("%", "")
            figures[f"{key}_error_percent"] = round(
                100 * np.abs(mean - truth).sum() / truth.sum(), 1
            )
            figures[f"{key}_covered_percent"] = round(
                100 * np.mean((low <= truth) & (truth <= high)), 1
            )
    return figures


def _junctions(path: Path) -> list[tuple[Ints, Ints, Floats]]:
    """Entries are places 0 to 3 and exits 4 to 7, by heading."""
    hourly: dict[str, Floats] = {}
    for row in read_table(path, {name: [name] for name in _COLUMNS}, _COLUMNS):
        if row.text("approach") not in _HEADINGS or row.text("movement") not in _QUARTER_TURNS:
            raise row.error(
                "write the approach as NB, EB, SB or WB, and the movement as L, T, R or U."
            )
        entry = _HEADINGS.index(row.text("approach"))
        exit_ = (entry + _QUARTER_TURNS[row.text("movement")]) % 4
        flows = hourly.setdefault(row.text("intersection"), np.zeros((24, 4, 4)))
        flows[parse_time(row.text("time")).hour, entry, exit_] += row.number("count")
    junctions = []
    for flows in hourly.values():
        entries, exits = np.nonzero(flows.sum(axis=0))
        if len(set(entries)) == len(set(exits)) == 4:
            junctions.append((entries, exits + 4, flows[:, entries, exits]))
    return junctions


def _survey(
    entry: Ints, exit_: Ints, flows: Floats, bias: float, rng: np.random.Generator
) -> turning.Survey:
    """`bias` is the deviation of each detector's own lasting error."""
    places = np.arange(8)[:, None]
    counts = flows @ ((places == entry) | (places == exit_)).T * rng.normal(1, bias, 8)
    probes = rng.binomial(flows.astype(np.int64), _EQUIPPED).astype(float)
    return turning.Survey(entry, exit_, np.arange(24, dtype=float) * 3600, probes, counts.round())

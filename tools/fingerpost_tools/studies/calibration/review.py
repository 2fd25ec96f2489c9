"""How well a demand meets its counts: the figures, the words and the plot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fingerpost_central.network.model import Network
from fingerpost_tools.plots.figures import COLOURS, new_figure
from fingerpost_tools.studies.calibration.contradictions import contradictions
from fingerpost_tools.studies.calibration.estimate import Estimate
from fingerpost_tools.studies.calibration.fit import GOOD_GEH, geh
from fingerpost_tools.studies.calibration.periods import clock

Record = Mapping[str, Any]


def record_of(
    network: Network, found: Estimate, sources: Sequence[str], notes: Sequence[str]
) -> dict[str, Any]:
    """Plain values, for the JSON result and for the route file."""
    survey, error = found.survey, found.held_out_error()
    held_out = (
        [None] * len(survey.places) if found.held_out is None else found.held_out.round(1).tolist()
    )
    columns = (
        np.round(values, 1).tolist() for values in (found.counted, found.modelled, found.geh)
    )
    by_period = geh(found.by_period, survey.vph)[np.isfinite(survey.vph)]
    return {
        "sources": list(sources),
        "vehicles": len(found.vehicles.route),
        "begin_s": float(survey.start_s[0]),
        "end_s": float(survey.end_s[-1]),
        "periods": len(survey.start_s),
        "geh_under_5": round(float(np.mean(found.geh < GOOD_GEH)), 3),
        "geh_under_5_by_period": round(float(np.mean(by_period < GOOD_GEH)), 3),
        "held_out_error": error and round(error, 3),
        "contradictions": contradictions(network, found),
        "counts": [
            {"place": place.label, "counted_vph": a, "modelled_vph": b, "geh": c, "held_out_vph": d}
            for place, a, b, c, d in zip(survey.places, *columns, held_out, strict=True)
        ],
        "notes": list(notes),
    }


def hours_of(record: Record) -> str:
    return f"{clock(record['begin_s'])} to {clock(record['end_s'])}"


def verdict(record: Record) -> list[str]:
    good = sum(row["geh"] < GOOD_GEH for row in record["counts"])
    lines = [
        f"{good:,} of the {len(record['counts']):,} counts ({record['geh_under_5']:.0%}) are met "
        "with a GEH under 5. The usual standard is 85%."
    ]
    if (error := record["held_out_error"]) is None:
        return [*lines, "Too few sites were counted to tell how good the flows are elsewhere."]
    return [
        *lines,
        f"Counts that were held out of the fit are missed by {error:.0%} on average. "
        "Expect at least as much on roads with no count.",
    ]


def plot_fit(record: Record) -> Figure:
    names = ("counted_vph", "modelled_vph", "held_out_vph")
    counted, *flows = (np.array([row[n] for row in record["counts"]], dtype=float) for n in names)
    titles = ("Fitted to all counts", "Each site held out of the fit")
    shown = [(t, f) for t, f in zip(titles, flows, strict=True) if np.isfinite(f).all()]
    figure, panels = new_figure(4.6 * len(shown), 4.4, len(shown))
    top = 1.08 * max(np.nanmax([counted, *flows]), 10)
    x = np.linspace(0, top, 200)
    middle, width = x + GOOD_GEH**2 / 4, GOOD_GEH * np.sqrt(x + GOOD_GEH**2 / 16)
    for panel, (title, flow) in zip(panels, shown, strict=True):
        panel.fill_between(x, middle - width, middle + width, color="#e3edf5", label="GEH under 5")
        panel.plot(x, x, color=COLOURS[6], linewidth=0.8)
        good = geh(flow, counted) < GOOD_GEH
        panel.plot(counted[good], flow[good], "o", color=COLOURS[0], markersize=4)
        panel.plot(counted[~good], flow[~good], "s", color=COLOURS[5], markersize=4)
        panel.set(title=title, xlim=(0, top), ylim=(0, top), xlabel="counted (vehicles an hour)")
    panels[0].set_ylabel("modelled (vehicles an hour)")
    panels[0].legend(frameon=False, loc="upper left")
    return figure

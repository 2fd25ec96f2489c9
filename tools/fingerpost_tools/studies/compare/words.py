"""The sentences of a report: its answer, its warnings, and what it rests on."""

from collections.abc import Iterator, Mapping
from typing import Any

from fingerpost_tools.simulation.demand.trips import has_sumo_demand
from fingerpost_tools.simulation.options import RETIMED, SIGNAL_PEERS, SUMO_REROUTING
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.calibration import review
from fingerpost_tools.studies.calibration.vehicles import read_record
from fingerpost_tools.studies.compare import findings
from fingerpost_tools.studies.compare.findings import DAYS_A_YEAR, Change, Findings, between
from fingerpost_tools.studies.compare.summary import Case, notes_of, settings

_GOOD_SHARE = 0.85  # of counts, with a GEH under 5
_TELEPORT_SHARE = 0.01
_HARDWARE = {
    "beacons": "Beacon boards, each with an infrared head",
    "beacon_loops": "Detector loops at beacons, one a lane",
    "signal_boards": "Signal boards",
    "signal_loops": "Detector loops at signals, two a lane",
    "push_buttons": "Push-button circuits",
    "signs": "Signs",
    "lines": "Serial lines to the central computer",
}


def calibration_of(scenario: Scenario) -> Mapping[str, Any] | None:
    return read_record(scenario.sumo.routes[0]) if len(scenario.sumo.routes) == 1 else None


def is_invented(scenario: Scenario) -> bool:
    return not (scenario.demand or has_sumo_demand(scenario))


def name_of(case: Case, scenario: Scenario) -> str:
    """As part of a sentence."""
    guided = "SUMO's rerouting" if case.guidance == SUMO_REROUTING else "route guidance"
    guided += f" ({case.guidance})" * (case.guidance not in ("auto", SUMO_REROUTING))
    guided = f"{guided} in {case.equipped:.0%} of vehicles" * (case.guidance != "none")
    signals = {
        "auto": "adaptive signals",
        RETIMED: "a fixed plan timed for this traffic",
        "as-is": "guessed signal timings"
        if findings.guessed_signals(scenario)
        else "today's signals",
    }.get(case.signals, f"{case.signals} signal control")
    if not scenario.network.signals or (guided and case.signals == "as-is"):
        return guided or "no guidance"
    return " and ".join(filter(None, (signals, guided)))


def outcome(found: Change, less: str = "shorter", more: str = "longer") -> str:
    if found.difference.margin is None:
        return "one seed cannot tell"
    if not found.is_clear:
        return "inside the noise" if found.difference.margin else "no change"
    return less if found.difference.mean < 0 else more


def _compared(found: Change) -> str:
    size, margin = abs(found.percent.mean), found.percent.margin
    way = "shorter" if found.difference.mean < 0 else "longer"
    return f"{size:.1f}%{f' (± {margin:.1f})' if margin is not None else ''} {way}"


def answer(scenario: Scenario, study: Findings) -> list[str]:
    """The first sentence is the headline."""
    case = study.featured
    if not case or not (found := between(base := study.reference(case), case)):
        seconds, name = findings.trip_s(study.baseline), name_of(study.baseline, scenario)
        return [f"With {name}, the average trip takes {seconds:,.0f} s."]
    name, other = name_of(case, scenario), name_of(base, scenario)
    lines = [f"With {name}, the average trip is {_compared(found)}."]
    if found.difference.margin is None:
        lines[0] = f"{lines[0][:-1]}, in one run that may be chance."
    elif not found.is_clear:
        lines = [f"With {name}, this study finds no clear change in trip time."]
        lines += [f"Trips come out {_compared(found)}, which is inside the noise."]
    lines.append(f"It takes {found.after:,.0f} s, against {found.before:,.0f} s with {other}.")
    rival = study.rival if base is study.baseline else study.baseline
    if rival and (second := between(rival, case)):
        noise = "" if second.is_clear else ", which is inside the noise"
        lines.append(f"Against {name_of(rival, scenario)}, trips are {_compared(second)}{noise}.")
    alone = [c for c in study.cases if (c.guidance, c.signals) == ("none", case.signals)]
    if alone and alone[0] not in (base, case) and (added := between(alone[0], case)):
        noise = "" if added.is_clear else ", which is inside the noise"
        lines.append(f"On top of the signals, guidance makes trips {_compared(added)}{noise}.")
    groups = findings.groups(base, case).items()
    losing = [n.split(" (")[0].lower() for n, c in groups if c.is_clear and c.difference.mean > 0]
    if losing and "all vehicles" not in losing:
        lines.append(f"Some are worse off: {', '.join(losing)}.")
    return lines


def warnings(scenario: Scenario, study: Findings) -> Iterator[str]:
    """What a reader must know before the answer."""
    if is_invented(scenario):
        yield (
            "The demand is invented: it is random trips, with no count behind them. This shows "
            "how the system behaves, and is no evidence about the real place."
        )
    if (record := calibration_of(scenario)) and record["geh_under_5"] < _GOOD_SHARE:
        yield f"The demand meets the counts poorly. {review.verdict(record)[0]}"
    if guessed := findings.guessed_signals(scenario):
        yield (
            f"The real timings of {guessed:,} of the {len(scenario.network.signals):,} signals "
            "are not known, so their stages are guessed from the map."
        )

    def most(figure: str) -> float:
        return max(case.figures[figure].mean for case in study.cases)

    notes = notes_of(run for case in study.cases for run in case.runs)
    if any("Check this run with --engine sumo" in text for text in notes):
        yield (
            "Some runs are outside what the quick traffic model does well, as the checks below "
            "say. Repeat the study with --engine sumo before you rely on it."
        )
    if most("light_faults"):
        yield "Some runs showed unsafe lights. Do not rely on them; see the checks below."
    if max(most("teleports"), most("unfinished")) > _TELEPORT_SHARE * most("vehicles"):
        yield (
            "The traffic locks up in some runs: over 1% of the vehicles are stuck or never arrive. "
            "Trip times are then unreliable; see the checks below."
        )


def totals(scenario: Scenario, before: Case, after: Case) -> Iterator[str]:
    hours = before.figures["vehicles"].mean / 3600
    for figure, unit, scale in (
        ("mean_trip_s", "vehicle-hours", hours),
        ("co2_kg", "tonnes of CO\u2082", 0.001),
    ):
        if found := between(before, after, figure):
            mean, margin = (abs(n or 0) * scale * DAYS_A_YEAR for n in found.difference)
            way = "saves" if found.difference.mean < 0 else "adds"
            spread = f" (± {_roughly(margin)})" * (found.difference.margin is not None)
            noise = "" if found.is_clear else ", which cannot be told from no change"
            yield f"It {way} {_roughly(mean)}{spread} {unit} a year{noise}."
    yield (
        f"That counts only the {scenario.duration_s / 60:,.0f} minutes that were simulated, on "
        f"{DAYS_A_YEAR} working days, and nothing for the rest of the day."
    )
    if "co2_kg" not in after.figures:
        yield "This traffic model has no emissions; SUMO's (--engine sumo) has."


def _roughly(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.10g}"


def hardware(case: Case) -> list[tuple[str, str]]:
    own = case.runs[0].hardware
    rows = [(words, f"{own[name]:,}") for name, words in _HARDWARE.items() if own.get(name)]
    if rows and (units := round(case.equipped * case.figures["vehicles"].mean)):
        rows.append(("Vehicle units, if each simulated trip is by another vehicle", f"{units:,}"))
    return rows


def basis(scenario: Scenario, study: Findings) -> list[tuple[str, str, str]]:
    """Each input, whether it is measured, and the particulars."""
    case = study.featured or study.baseline
    options, links = case.runs[0].options, scenario.network.links
    size = (
        f"{case.figures['vehicles'].mean:,.0f} vehicles in {scenario.duration_s / 60:,.0f} minutes"
    )
    length_km = links.length_m[~links.connector].sum() / 1000
    rows = [
        (
            "Roads",
            "As supplied",
            f"{len(links):,} links, {length_km:,.0f} km counting each direction.",
        ),
        *_demand(scenario, size),
        *_timings(scenario, study),
    ]
    if case.runs[0].hardware:
        errors = f"Each misses {options.detector_error:.0%} of vehicles, and makes up as many."
        rows.append(
            (
                "Detectors",
                "Assumed",
                errors
                if options.detector_error
                else "Every lane that needs a loop has one, and none misses a vehicle.",
            )
        )
    if shares := sorted({each.equipped for each in study.cases if each.guidance != "none"}):
        listed = ", ".join(f"{share:.0%}" for share in shares)
        rows.append(
            (
                "Vehicles equipped",
                "Assumed",
                f"{listed}. Of their drivers, {options.compliance:.0%} follow the advice. "
                f"The others keep their routes whatever the traffic.",
            )
        )
    engine = "SUMO" if options.engine == "sumo" else "Fingerpost's queue engine"
    rows.append(
        (
            "Driving",
            "Assumed",
            f"{engine}, with its usual drivers. Trip times were not checked against measured ones.",
        )
    )
    rows.append(
        (
            "Seeds",
            str(len(case.runs)),
            "Each ± is a 95% interval over these runs. It covers chance in the "
            "simulation, and not any error in the inputs above.",
        )
    )
    if other := settings(options):
        rows.append(("Other settings", "Assumed", f"{other}."))
    return rows


def _demand(scenario: Scenario, size: str) -> list[tuple[str, str, str]]:
    if is_invented(scenario):
        return [("Demand", "Invented", f"Random trips: {size}.")]
    if not (record := calibration_of(scenario)):
        files = [scenario.demand] if scenario.demand else scenario.sumo.routes
        names = ", ".join(path.name for path in files) or scenario.name
        return [
            ("Demand", "As supplied", f"From {names}: {size}. It was not checked against counts.")
        ]
    sources = ", ".join(record["sources"])
    return [
        (
            "Demand",
            "Measured",
            f"Counts from {sources}, {review.hours_of(record)}: {size}. "
            f"{' '.join(review.verdict(record))}",
        ),
        (
            "Trips and routes",
            "Assumed",
            "Counts do not show where trips start and end. The gain from guidance depends "
            "on how good the routes are that drivers are assumed to take now.",
        ),
    ]


def _timings(scenario: Scenario, study: Findings) -> Iterator[tuple[str, str, str]]:
    total, guessed = len(scenario.network.signals), findings.guessed_signals(scenario)
    for count, status, words in (
        (len(scenario.programs), "Measured", f"run the timings in {scenario.timings}."),
        (
            total - guessed - len(scenario.programs),
            "As supplied",
            "run the network's own programs.",
        ),
        (guessed, "Assumed", "have stages and greens that are guessed from the map."),
    ):
        if count:
            yield "Signal timings", status, f"{count:,} of the {total:,} signals {words}"
    if any(case.signals == RETIMED for case in study.cases):
        yield (
            "Fixed plan",
            "Computed",
            "Webster's cycles and splits for this very demand, with offsets for the busiest roads.",
        )
    if peers := sorted({case.signals for case in study.cases} & set(SIGNAL_PEERS)):
        yield "Rivals", "Computed", f"{', '.join(peers)}: these are not Fingerpost's own control."

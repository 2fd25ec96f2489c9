"""Kobayashi's appraisal: discounted costs and benefits, and the years until they balance."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from fingerpost_central.files.tablefile import Row, read_table
from fingerpost_central.files.tomlfile import read_toml
from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.model import Floats
from fingerpost_tools.plots.figures import COLOURS, new_figure, save_figure
from fingerpost_tools.simulation.options import GUIDANCE, SIGNALS
from fingerpost_tools.studies.compare.findings import DAYS_A_YEAR

YEARS = 20
ADOPTIONS = ("logistic", "step")
CASES = ("in proportion", "long trips first")  # how the guidance rate follows from adoption

_FORMAT = 1
_HALFWAY_YEARS = 5
_TOTAL = "travel_time_value_a_year"
_Saving = Callable[[Floats], Floats]  # the share of travel time saved, at a guidance rate


class Prices(BaseModel):
    """In any one currency. The defaults are the paper's, for Tokyo, in yen of 1979."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    format: Literal[1] = 1
    investment: float = Field(default=20e9, ge=0)
    investment_life_years: int = Field(default=7, ge=1)
    operation_a_year: float = Field(default=2.5e9, ge=0)
    vehicles: float = Field(default=1.8e6, ge=0)
    unit_price: float = Field(default=30_000, ge=0)
    unit_upkeep_a_year: float = Field(default=1000, ge=0)
    unit_life_years: float = Field(default=6, gt=0)
    discount_rate: float = Field(default=0.06, ge=0, le=1)
    travel_time_value_a_year: float = Field(default=80e9 / 0.06, ge=0)  # all trips', unguided


class _OwnHours(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    value_of_time: float = Field(ge=0)  # of a vehicle-hour
    study_periods_a_year: float = Field(default=DAYS_A_YEAR, ge=0)


class Appraisal(NamedTuple):
    adoption: str
    case: str
    costs: Floats  # discounted, up to the end of each year from 0
    benefits: Floats

    @property
    def repayment_years(self) -> int | None:
        repaid = np.flatnonzero((self.benefits >= self.costs) & (self.benefits > 0))
        return int(repaid[0]) if len(repaid) else None


def papers_saving(rate: Floats) -> Floats:
    return 0.06 * (2 - rate) * rate


def appraise(prices: Prices, saving: _Saving, final_share: float) -> list[Appraisal]:
    year = np.arange(YEARS + 1)
    discount, found = (1 + prices.discount_rate) ** -year.astype(float), []
    for adoption in ADOPTIONS:
        logistic = 1 / (1 + np.exp(_HALFWAY_YEARS - year))
        share = final_share * (logistic if adoption == "logistic" else year > 0)
        bought = np.diff(share, prepend=0) + share / prices.unit_life_years
        costs = prices.vehicles * (prices.unit_price * bought + prices.unit_upkeep_a_year * share)
        costs += prices.operation_a_year + prices.investment * (
            year % prices.investment_life_years == 0
        )
        # If distances driven are exponential, the longest share s of vehicles drives s(1 - ln s).
        for case, rate in zip(CASES, (share, share * (1 - np.log(share.clip(1e-12)))), strict=True):
            benefits = prices.travel_time_value_a_year * saving(rate.astype(float)) * (year > 0)
            found.append(
                Appraisal(adoption, case, *np.cumsum([costs, benefits] * discount, axis=1))
            )
    return found


def read_prices(path: Path, value_of_time: float | None, study: "Study | None") -> Prices:
    """All of them must be given, or yen of 1979 would be mixed with the user's money.

    A value of time, for a vehicle-hour, prices the study's own hours in place of a year's total.
    """
    values, known = read_toml(path, _FORMAT), {*Prices.model_fields, *_OwnHours.model_fields}
    for name in values.keys() - known:
        raise InputError(f"{path}: {name} is not a price.{suggestion(name, known)}")
    own = {name: values.pop(name) for name in _OwnHours.model_fields if name in values}
    try:
        if own or value_of_time is not None:
            if "value_of_time" in own and _TOTAL in values:
                raise InputError(f"{path}: it has value_of_time and {_TOTAL}. Keep one.")
            if not study or study.vehicle_hours is None:
                raise InputError("A value of time needs the hours of a study. Add --study DIR.")
            given = {} if value_of_time is None else {"value_of_time": value_of_time}
            hours = _OwnHours.model_validate(own | given)
            values[_TOTAL] = study.vehicle_hours * hours.study_periods_a_year * hours.value_of_time
        for name in Prices.model_fields:
            if name not in values and not name.endswith(("years", "rate")):
                other = ", or a value_of_time" * (name == _TOTAL)
                raise InputError(f"{path}: {name} is missing. Add it{other}.")
        return Prices.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {first['loc'][0]}: {first['msg']}. Correct it.") from None


class Study(NamedTuple):
    saving: _Saving
    vehicle_hours: float | None  # of all its trips, before
    note: str


def read_study(path: Path, guidance: str, signals: str | None) -> Study:
    """From `compare`'s summary: the savings of these strategies together, against its baseline.

    Between the shares that were run it is interpolated, and above the highest it is held.
    """
    names = ("guidance", "signals", "equipped", "mean_trip_s")
    path = path / "summary.csv" if path.is_dir() else path
    columns = {name: [name] for name in (*names, "vehicles", "baseline_trip_s")}
    rows = {
        (
            _name(row, "guidance", GUIDANCE),
            _name(row, "signals", SIGNALS),
            row.number("equipped"),
        ): row
        for row in read_table(path, columns, names)
    }
    plain = {
        of: row for (by, of, _), row in rows.items() if by == "none" and row.number("mean_trip_s")
    }
    first = "as-is" if "as-is" in plain else next(iter(plain), "")
    signals = signals or ("auto" if "auto" in plain else first)
    trips_s = {
        share * (by != "none"): row.number("mean_trip_s")
        for (by, of, share), row in rows.items()
        if of == signals and by in (guidance, "none")
    }
    unguided = signals != first and all(by == "none" for by, *_ in rows)
    if signals not in plain or not (any(trips_s) or unguided or guidance == "none"):
        raise InputError(
            f"{path}: no runs of both none and {guidance}"
            f"{f' with --signals {signals}' * bool(signals)}. Use --guidance none,{guidance}."
        )
    own_s = plain[first].number("mean_trip_s")
    # Guidance alone is held against the same signals, and new signals against the fairest.
    before_s = own_s if signals == first else plain[first].number("baseline_trip_s", own_s)
    rates, savings = zip(
        *sorted((rate, 1 - s / before_s) for rate, s in trips_s.items()), strict=True
    )
    parts = [f"{savings[0]:.1%} from the signals alone"] * (signals != first)
    parts += [
        f"{saved:.1%} at {rate:.0%} equipped"
        for rate, saved in zip(rates[1:], savings[1:], strict=True)
    ]
    return Study(
        lambda rate: np.asarray(np.interp(rate, rates, savings)),
        plain[first].number("vehicles", 0) * before_s / 3600 or None,
        f"The study's saving of travel time is {', and '.join(parts) or 'nothing'}.",
    )


def _name(row: Row, column: str, known: tuple[str, ...]) -> str:
    """A mistyped strategy must not drop out of the study unseen."""
    text = row.text(column)
    if ":" not in text and (text := text.lower()) not in known:
        raise row.error(f"the {column} {text!r} is not a strategy.{suggestion(text, known)}")
    return text


def plot_appraisal(path: Path, prices: Prices, saving: _Saving, final_share: float) -> None:
    figure, (*trends, repayment) = new_figure(13, 4.2, 3)
    found, shares = appraise(prices, saving, final_share), np.linspace(0.05, 1, 20)
    by_share = [[a.repayment_years or np.nan for a in appraise(prices, saving, s)] for s in shares]
    for number, appraisal in enumerate(found):
        panel, style = trends[number // 2], "-" if number % 2 == 0 else "--"
        if number % 2 == 0:
            panel.plot(appraisal.costs[:11], color=COLOURS[1], label="costs")
        panel.plot(
            appraisal.benefits[:11], style, color=COLOURS[0], label=f"benefits, {appraisal.case}"
        )
        panel.set(
            title=f"{appraisal.adoption.capitalize()} adoption to {final_share:.0%}", xlabel="year"
        )
        panel.set_ylabel("discounted total")
        panel.legend(frameon=False)
        years, label = [row[number] for row in by_share], f"{appraisal.adoption}, {appraisal.case}"
        repayment.step(
            100 * shares, years, style, where="mid", color=COLOURS[2 + number // 2], label=label
        )
    repayment.set(
        title="Years to repay", xlabel="final share of vehicles equipped (%)", ylim=(0, None)
    )
    repayment.legend(frameon=False)
    save_figure(figure, path)

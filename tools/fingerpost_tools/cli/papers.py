"""The commands that repeat the papers' work: `papers` and `appraise`."""

from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError, check_choice
from fingerpost_tools.cli.arguments import Json, Seed
from fingerpost_tools.cli.output import note, result, say, table
from fingerpost_tools.cli.targets import check_picture, make_folder, writable

_option = typer.Option


def papers(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="Any of candidates, three-ranges, turning-rates, methods and self-organizing. "
            "By default, all five.",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        _option(
            metavar="DIR", envvar="FINGERPOST_DATA", help="The folder of the public data sets."
        ),
    ] = None,
    output: Annotated[Path, _option(metavar="DIR", help="The folder for the plots.")] = Path(
        "papers"
    ),
    period: Annotated[
        float,
        _option(
            metavar="SECONDS",
            min=60,
            max=1e5,
            help="How long each demand pattern of self-organizing lasts.",
        ),
    ] = 5000,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Repeat the main experiments of the five papers.

    Our result is printed beside each paper's own.
    """
    from fingerpost_tools.benchmarks.papers.headlines import EXPERIMENTS, Bench

    for name in names or ():
        check_choice("papers", name, EXPERIMENTS)
    make_folder(output)
    values: dict[str, object] = {}
    lines = []
    for name in names or EXPERIMENTS:
        say(f"Running {name}.")
        try:
            found = EXPERIMENTS[name](Bench(data, output, seed, period))
        except InputError as error:
            if names:
                raise InputError(f"{name}: {error}") from None
            values[name] = {"skipped": str(error)}
            lines += [f"{name} was not run: {error}", ""]
            continue
        values[name] = found._asdict()
        lines += [found.title, *table([("", "theirs", "ours"), *found.rows]), found.differs, ""]
    result(as_json, values, lines[:-1])


def appraise(
    prices: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PRICES]", help="A TOML file of your prices. By default, Kobayashi's."
        ),
    ] = None,
    study: Annotated[
        Path | None,
        _option(metavar="DIR", help="The output of `compare`. By default, Kobayashi's savings."),
    ] = None,
    guidance: Annotated[
        str, _option(metavar="NAME", help="The study's guidance strategy to appraise.")
    ] = "auto",
    signals: Annotated[
        str | None,
        _option(metavar="NAME", help="The study's signal strategy. By default auto, if it has it."),
    ] = None,
    value_of_time: Annotated[
        float | None, _option(metavar="MONEY", min=0, help="The value of one vehicle-hour.")
    ] = None,
    equipped: Annotated[
        float,
        _option(metavar="SHARE", min=0, max=1, help="The share of vehicles equipped in the end."),
    ] = 1,
    plot: Annotated[
        Path | None,
        _option(metavar="FILE", help="Draw costs and benefits in a .png, .svg or .pdf."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find how many years the benefits take to repay the costs."""
    from fingerpost_tools.studies import appraisal

    check_picture(plot)
    writable(plot, inputs=(prices,))
    if value_of_time is not None and not prices:
        raise InputError("--value-of-time needs your own costs in the same money. Name PRICES.")
    own = appraisal.read_study(study, guidance, signals) if study else None
    inputs = appraisal.read_prices(prices, value_of_time, own) if prices else appraisal.Prices()
    saving = own.saving if own else appraisal.papers_saving
    note(*[own.note] if own else [])
    found = appraisal.appraise(inputs, saving, equipped)
    if plot:
        appraisal.plot_appraisal(plot, inputs, saving, equipped)
    cases = [
        {
            "adoption": a.adoption,
            "guidance_rate": a.case,
            "repayment_years": a.repayment_years,
            "costs": a.costs.round().tolist(),
            "benefits": a.benefits.round().tolist(),
        }
        for a in found
    ]
    head = ("adoption", "guidance rate", "years to repay", "costs in 10 years", "benefits by then")
    never = f"over {appraisal.YEARS}"
    rows = [
        (
            a.adoption,
            a.case,
            a.repayment_years or never,
            f"{a.costs[10]:,.0f}",
            f"{a.benefits[10]:,.0f}",
        )
        for a in found
    ]
    result(as_json, {"cases": cases}, table([head, *rows]))

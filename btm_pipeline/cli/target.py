"""``btm target``."""

import logging
from pathlib import Path

import click

from btm_pipeline.cli.common import output_option, print_table, workspace_option
from btm_pipeline.cli.labels import label_options
from btm_pipeline.matching import PERIOD, period_name

log = logging.getLogger(__name__)

YEAR = click.IntRange(1800, 2300)


@click.command()
@click.argument("study")
@click.argument("areas", nargs=-1, metavar="[AREA]...")
@click.option("--above", type=float, metavar="LEVEL", help="The target: this level or more.")
@click.option("--below", type=float, metavar="LEVEL", help="The target: this level or less.")
@click.option("--probability", type=float, help="Give the level reached with this probability.")
@click.option("--year", type=YEAR, help="The year asked about.  [default: the study's horizon]")
@click.option(
    "--since",
    type=YEAR,
    help="Count crossings from this year.  [default: each area's last observation]",
)
@click.option("--each-year", is_flag=True, help="Give the distribution of the crossing year.")
@click.option("--spec", help="Ask this spec's fit.  [default: the champion]")
@label_options
@output_option
@workspace_option
def command(
    study: str,
    areas: tuple[str, ...],
    above: float | None,
    below: float | None,
    probability: float | None,
    year: int | None,
    since: int | None,
    each_year: bool,
    spec: str | None,
    labels: dict[str, str],
    output: Path | None,
    workspace: Path,
) -> None:
    """Say how likely areas are to reach a level, and when.

    An AREA is a name, or an M49 or ISO code; with none, every area gets a row.

    \b
    btm target mcpr Kenya --above 0.7 --year 2030
    btm target mcpr Kenya --probability 0.8 --year 2030
    btm target fp Kenya --above 0.75 --marital all --measure satisfied_modern
    btm target tfr Kenya --below 2.1 --each-year
    """
    if [above, below, probability].count(None) != 2:
        raise click.UsageError("Give exactly one of --above, --below and --probability.")
    if probability is not None and (each_year or since):
        raise click.UsageError("--each-year and --since go with --above or --below.")

    from btm_pipeline.analysis import targets
    from btm_pipeline.workspace import Workspace

    opened = Workspace.open(workspace)
    config, fit = opened.study(study).config, opened.fit(study, spec)
    fit.modelled(max(year or 0, config.horizon) + PERIOD)  # Simulated once, for all below.
    year = year or targets.last_label(fit, config.horizon)
    if probability is not None:
        table = targets.level_reached(fit, probability, areas, year=year, **labels)
    else:
        target = (
            targets.Target("below", below or 0) if above is None else targets.Target("above", above)
        )
        if each_year:
            table = targets.crossing_years(fit, target, areas, horizon=year, since=since, **labels)
        else:
            table = targets.chance(
                fit, target, areas, year=year, horizon=config.horizon, since=since, **labels
            )

    if (period := targets.period_of(fit, year)).years > 1:
        log.info("%d falls in the period %s, labelled %d.", year, period.name, period.label)
        table = table.assign(period=[period_name(label, period.years) for label in table["year"]])
    if fit.projection:
        table = table.assign(projection=fit.projection)
    if opened.study(study).data.simulated:
        table = table.assign(simulated=True)
    print_table(table, output, {"study": study, "spec": fit.spec, "fit": fit.key})

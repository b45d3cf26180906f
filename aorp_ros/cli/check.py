"""`aorp check`: whether the files are sound, and whether the prediction deserves trust."""

import logging
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aorp_ros import progress
from aorp_ros.errors import ChannelError, RegionError

if TYPE_CHECKING:
    from aorp_ros.channel.channels import Channels
    from aorp_ros.channel.quality import FitQuality
    from aorp_ros.scenario.schema import Scenario
    from aorp_ros.survey.readings import Survey

log = logging.getLogger(__name__)

HEADINGS = (
    ("", "", "gain", "", "shadowing", "decorrelation", "multipath", "error", "95%", ""),
    ("radio", "places", "dBm", "exponent", "dB", "m", "dB", "dB", "covers", "trusted"),
)


def command(
    scenario: Annotated[Path, typer.Argument(help="The scenario file.")],
    hosts: Annotated[
        bool,
        typer.Option(
            "--hosts", help="Also log in to each radio's SSH server, and try its folders."
        ),
    ] = False,
    live: Annotated[
        bool,
        typer.Option("--live", help="Look at the running robot instead, and list what is ready."),
    ] = False,
    config: Annotated[
        Path | None, typer.Option(help="With --live: the launch file's defaults, from config/.")
    ] = None,
    namespace: Annotated[str, typer.Option(help="With --live: the robot's ROS namespace.")] = "",
    wait: Annotated[float, typer.Option(help="With --live: most seconds to listen for.")] = 10.0,
) -> None:
    """Validate a scenario and its files, and show each radio's fit and where to measure next."""
    from aorp_ros.channel.priors import is_complete
    from aorp_ros.channel.truth import load_true_channels
    from aorp_ros.maps.free_space import load_free_space
    from aorp_ros.scenario.loading import load_scenario
    from aorp_ros.survey.loading import read_survey

    loaded = load_scenario(scenario)
    if live:
        from aorp_ros.cli.live_check import check_live

        check_live(loaded, config, namespace, wait)
        return
    if hosts:
        from aorp_ros.radio.sftp.check import check_hosts

        print(*check_hosts(loaded), sep="\n")
    logging.getLogger("aorp_ros.survey").setLevel(logging.WARNING)  # the columns are shown below
    survey = read_survey(loaded)
    load_true_channels(loaded)
    _show_inputs(loaded, survey)
    if loaded.survey or all(is_complete(loaded.given_channel(r)) for r in loaded.predicted_radios):
        _check_site(loaded, survey)
    else:
        load_free_space(loaded)
        print("The files are valid. With no survey, regions must wait for live readings.")


def _show_inputs(scenario: "Scenario", survey: "Survey") -> None:
    pairs = scenario.enabled_pairs
    demand_bps = sum(pair.rate_bps for pair in pairs.values())
    traffic = f"using {demand_bps / scenario.link.capacity_bps:.0%} of the link's capacity"
    if scenario.has_rate_steps:
        traffic = f"with {demand_bps:,.0f} bit/s over links of stepped rates"
    print(f"{scenario.source}: {len(pairs)} pairs, {traffic}.")
    if scenario.survey:
        for line in survey.columns:
            print(line)
        used = sum(map(len, survey.readings.values()))
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in survey.left_out.items())
        print(f"Survey: {used:,} readings used. Left out: {reasons or 'none'}.")


def _check_site(scenario: "Scenario", survey: "Survey") -> None:
    from aorp_ros.channel.channels import Channels
    from aorp_ros.channel.quality import advise
    from aorp_ros.pipeline import plan_site, study_site
    from aorp_ros.planning.describe import WIDTH, describe_charging

    wanted = {*scenario.predicted_radios, *survey.readings}
    radios = [radio for radio in scenario.radios if radio in wanted]
    try:
        site = study_site(scenario, survey)
    except RegionError:
        _show_fits(_assess(Channels(scenario, survey), radios))  # they may well explain it
        raise
    _show_fits(_assess(site.channels, radios))
    plan = plan_site(site)
    stops = [plan.stops[row.stop] for row in plan.table] if plan.table else plan.stops
    jobs = [row.job for row in plan.table or ()]
    advice = advise(site.channels, [(stop.pair, stop.point) for stop in stops], jobs)
    print(f"\nEvery pair can be served. Data waits {plan.wait_s:,.1f} s on average.")
    if plan.charging:
        print(textwrap.fill(describe_charging(plan), WIDTH))
    for entry in advice:
        if entry.is_extrapolated:
            log.warning("%s", entry.text)
    if advice and not advice[0].is_extrapolated:
        print(f"Every stop lies near readings. {advice[0].text}")


def _assess(channels: "Channels", radios: list[str]) -> "list[FitQuality]":
    from aorp_ros.channel.quality import assess_fit

    fits = []
    for radio in progress.track("Checking the fit", radios):
        try:
            fits.append(assess_fit(channels, radio))
        except ChannelError as error:
            log.warning("%s", error)
    return fits


def _show_fits(fits: "list[FitQuality]") -> None:
    if not fits:
        return
    rows = [*HEADINGS, *map(_row, fits)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for name, *cells in rows:
        figures = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        print("  ".join([name.ljust(widths[0]), *figures]).rstrip())
    print("Error (root mean square) and coverage are cross-validated by blocks of area.")
    for fit in fits:
        if not fit.trusted:
            print(f"Do not trust the probabilities of {fit.radio!r}: {fit.reason}.")


def _row(fit: "FitQuality") -> tuple[str, ...]:
    channel = fit.parameters
    return (
        fit.radio if fit.radio.isprintable() else repr(fit.radio),
        f"{fit.places:,}",
        f"{channel.gain_dbm:.1f}",
        f"{channel.exponent:.2f}",
        f"{channel.shadowing_db:.1f}",
        f"{channel.decorrelation_m:.2f}",
        f"{channel.multipath_db:.1f}",
        "-" if fit.error_db is None else f"{fit.error_db:.1f}",
        "-" if fit.coverage is None else f"{fit.coverage:.0%}",
        "yes" if fit.trusted else "no",
    )

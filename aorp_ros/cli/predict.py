"""`aorp predict`: the channel at chosen points."""

import csv
import sys
from pathlib import Path
from typing import Annotated

import typer

from aorp_ros import progress

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def command(
    scenario: Annotated[Path, typer.Argument(help="The scenario file.")],
    at: Annotated[Path, typer.Option(help="A CSV file with the columns radio, x and y.")],
) -> None:
    """Print the predicted signal, and the spread of one new reading, at each point as CSV."""
    import numpy as np

    from aorp_ros.channel.channels import Channels
    from aorp_ros.scenario.loading import load_scenario
    from aorp_ros.survey.loading import read_survey
    from aorp_ros.survey.points import read_points

    loaded = load_scenario(scenario, needs_pairs=False)
    points = read_points(at, loaded)
    radios, asked = list(dict.fromkeys(points.radios)), np.array(points.radios, dtype=object)
    channels = Channels(loaded, read_survey(loaded, needed=radios))
    mean, std = np.empty((2, len(asked)))
    for radio in progress.track("Predicting", radios):
        rows = asked == radio
        mean[rows], std[rows] = channels.predict(radio, points.xy[rows])

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["radio", "x", "y", "mean_dbm", "std_db"])
    numbers = np.column_stack([points.xy, mean.round(6), std.round(6)])
    for radio, row in zip(points.radios, numbers, strict=True):
        # A spreadsheet would run such a name as a formula.
        writer.writerow([f"'{radio}" if radio.startswith(FORMULA_STARTS) else radio, *row.tolist()])

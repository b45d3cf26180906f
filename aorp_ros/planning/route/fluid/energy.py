"""What the battery and a limit on power ask of a route."""

from random import random

from aorp_ros.planning.route.fluid.cycles import laps_per_cycle
from aorp_ros.planning.route.fluid.layout import Record, Records
from aorp_ros.planning.search.compiling import compiled

# Real robots may use this much more than their scenario says. The executive makes up for that by
# charging a lap sooner, so only one lap needs the margin.
UNDERSTATED = 0.25
# Going 1% over costs this many percent of the wait: over the battery, over that margin, and over
# the limit on power. Rest lowers the power by a larger share than it raises the wait.
BATTERY_STRICTNESS, MARGIN_STRICTNESS, POWER_STRICTNESS = 30.0, 1.5, 3.0
# Rest that exceeds what the limit asks by over this share of the wait is there for its own sake.
BINDING = 0.05


@compiled
def has_valid_docks(run: Record, rows: Records, size: int) -> bool:
    """Whether a route with a battery has one dock row, or several that every lap goes to."""
    docks = 0
    for index in range(size if run.has_dock else 0):
        docks += rows[index].every > 0
    return not run.has_dock or docks == 1 or (docks > 1 and laps_per_cycle(rows, size) == 1)


@compiled
def energy_excess(run: Record, rows: Records, size: int, seconds: float) -> tuple[float, float]:
    """The penalty for the cycle just played, and the seconds of rest that a lap has to spare."""
    excess = 0.0
    for index in range(size if run.has_dock else 0):
        row = rows[index]
        if row.every:
            wary_j = row.arrival_j * (1 + UNDERSTATED / row.every)
            excess += BATTERY_STRICTNESS * max(row.arrival_j / run.most_j - 1, 0.0)
            excess += MARGIN_STRICTNESS * max(wary_j / run.usable_j - 1, 0.0)
    if not run.most_w:
        return excess, 0.0
    least_s = (run.moving_w * run.driving_s + run.sending_w * run.sending_s) / run.most_w
    excess += POWER_STRICTNESS * max(least_s / seconds - 1, 0.0)
    return excess, (seconds - least_s) / laps_per_cycle(rows, size)


@compiled
def fit_dwells(run: Record, rows: Records, trial: Records, size: int) -> None:
    """Stretch or shrink the trial's dwells, so that it stays at the limit on power.

    Otherwise no edit that drives further could ever pay, nor one that moves rest elsewhere.
    """
    gain, spare, resting = 1 - run.moving_w / run.most_w, run.spare_s, 0.0
    for index in range(run.size):
        spare -= gain * rows[index].drive_s + rows[index].dwell
    for index in range(size):
        spare += gain * trial[index].drive_s + trial[index].dwell
        resting += trial[index].dwell
    if resting and (spare < 0 or (run.spare_s < BINDING * run.nominal and random() < 0.8)):
        factor = max(1 - spare / resting, 0.1)
        for index in range(size):
            trial[index].dwell *= factor
        trial[len(trial) - 1].dwell *= factor

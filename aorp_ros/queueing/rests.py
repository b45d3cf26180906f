"""The dwells that keep a table within a mean power. docs/derivations.md has the program."""

import numpy as np

from aorp_ros.arrays import Floats, Ints
from aorp_ros.queueing.conic import ConeProgram, Terms
from aorp_ros.queueing.tables import last_visits

# The solver aims this share inside the limits, which is more than its tolerance.
INSIDE = 1e-5
# A dwell under this share of the period is the solver's rounding.
NO_DWELL = 3e-7


def least_wait_dwells(
    pairs: Ints,
    loads: Floats,
    weights: Floats,
    legs_s: Floats,
    *,
    driving_j: float,
    sending_w: float,
    most_w: float,
    cap_s: float | None = None,
) -> Floats | None:
    """Each visit's dwell in seconds, or None if no dwells keep to `most_w` and `cap_s`.

    Visit m takes `legs_s[m]` to reach and serves `pairs[m]`, which has the load `loads[m]` there
    and the share `weights[m]` of all bits. A period takes `driving_j`, and `sending_w` while
    data moves.
    """
    size, last = len(pairs), last_visits(pairs)
    least_loads = np.full(pairs.max() + 1, np.inf)
    np.minimum.at(least_loads, pairs, loads)
    load = float(least_loads[np.unique(pairs)].sum())
    if (spare_w := most_w - sending_w * load) <= 0 or not legs_s.any():
        return None
    # In units of about one period, the program is well scaled however long the rests are.
    unit_s = max(driving_j / spare_w, legs_s.sum() / (1 - load))
    program = ConeProgram()
    (period,), departures = program.variables(1), program.variables(size)
    dwells, absences = (program.variables(size, nonnegative=True) for _ in range(2))
    areas = program.variables(size)
    program.equal([(departures[0], 1.0)], 0.0)

    def since(row: int, earlier: int) -> Terms:
        wraps = float(earlier >= row)
        return [(departures[row], 1.0), (departures[earlier], -1.0), (period, wraps)]

    growth = loads / (1 - loads)
    for row in range(size):
        dwell, absence = dwells[row], absences[row]
        stay: Terms = [(dwell, -1.0), (absence, -growth[row])]
        program.equal([*since(row, (row - 1) % size), *stay], legs_s[row] / unit_s)
        program.equal([*since(row, last[row]), *stay, (absence, -1.0)], 0.0)
        program.square_at_most(([(absence, 1.0)], 0.0), [(areas[row], 1.0)], [(period, 1.0)])
        if cap_s:
            program.at_most([(absence, 1.0)], (1 - INSIDE) * cap_s / unit_s)
    sending = [(absences, growth * sending_w / spare_w), (dwells, loads * sending_w / spare_w)]
    program.at_most([*sending, (period, INSIDE - most_w / spare_w)], -driving_j / spare_w / unit_s)
    solution = program.minimise(areas, weights / (1 - loads))
    if not np.isfinite(solution.floor):
        return None
    found = solution.values[dwells]
    return unit_s * np.where(found > NO_DWELL, found, 0.0)

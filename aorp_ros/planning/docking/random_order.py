"""Charging under a random order. No formula covers it, so one fixed sample of visits is played."""

from dataclasses import dataclass

import numpy as np

from aorp_ros.arrays import Floats
from aorp_ros.planning.charging import Stretch, charging_of
from aorp_ros.planning.docking.circuit import Circuit
from aorp_ros.planning.plan import Charging
from aorp_ros.planning.problem import Problem
from aorp_ros.planning.schedules import RandomOrder, Table
from aorp_ros.queueing.markov import sample_visits
from aorp_ros.scenario.battery import HOUR_S

VISITS = 60_000
CYCLES, TOLERANCE = 3, 0.02
# Of a longer stretch only this many visits are played, and the rest count as steady.
LONGEST_STRETCH = 600
# Depths are tried from the greatest that is safe, each this share of the last, until waits rise.
HALVINGS, SHRINK, DEPTHS, CLEARLY_WORSE = 8, 0.75, 80, 1.1


@dataclass(frozen=True, eq=False)
class Outcome:
    """The charging, and the factors by which it changes each pair's wait, the power and a stage."""

    charging: Charging
    waits: Floats
    power: float
    stage: float


class Sample:
    """A run of visits in the order `drawn`, whose pairs weigh in the mean wait by `weights`.

    Figures are relative to those of the same run without charging, so most of its chance cancels.
    """

    def __init__(self, problem: Problem, drawn: RandomOrder, weights: Floats) -> None:
        count = len(drawn.xy)
        stops = Table(np.arange(count), drawn.xy, np.zeros(count))
        self._circuit = circuit = Circuit(problem, stops, sample_visits(drawn.frequencies, VISITS))
        plain = circuit.settled(circuit.rules._replace(most_j=np.inf), CYCLES, np.inf)
        assert plain is not None
        self._plain, self._weights = plain, weights
        self._most_wh = circuit.rules.most_j / HOUR_S
        circuit.rows["charges"] = 1

    def at_levels(self, given: Charging) -> Outcome | None:
        """The robot keeps to the depth of `given`, as far as that is safe."""
        depth_wh = min(given.until_wh - given.below_wh, self._most_wh)
        return self._play(depth_wh) or self._play(self._deepest_wh(depth_wh))

    def best(self) -> Outcome | None:
        """The depth of discharge with the least wait, if the battery lasts at any."""
        found: list[tuple[float, Outcome]] = []
        depth_wh = self._deepest_wh(self._most_wh)
        shortest_wh = self._circuit.joules("out").min() / HOUR_S
        for _ in range(DEPTHS):
            if outcome := self._play(depth_wh):
                found.append((float(self._weights @ outcome.waits), outcome))
                if found[-1][0] > CLEARLY_WORSE * min(wait for wait, _ in found):
                    break
            if depth_wh <= shortest_wh:
                break
            depth_wh *= SHRINK
        return min(found, key=lambda each: each[0])[1] if found else None

    def _deepest_wh(self, high: float) -> float:
        low = 0.0
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._play(middle) else (low, middle)
        return low

    def _play(self, depth_wh: float) -> Outcome | None:
        """The robot goes to the dock before a visit whenever it has used `depth_wh`."""
        circuit, plain, depth_j = self._circuit, self._plain, depth_wh * HOUR_S
        visit_j = plain.power_w * plain.seconds / len(circuit.rows)
        unplayed_j = max(depth_j - LONGEST_STRETCH * visit_j, 0.0)
        rules = circuit.rules._replace(after_j=depth_j, unplayed_j=unplayed_j)
        if (cycle := circuit.settled(rules, CYCLES, TOLERANCE)) is None:
            return None
        steady_s = cycle.charges * unplayed_j / plain.power_w
        seconds = cycle.seconds + steady_s
        played = cycle.seconds / seconds
        swing = Stretch(None, cycle.swing_wh, 0.0)
        levels = charging_of(circuit.battery, [swing], seconds / cycle.charges)
        changes = {
            "below_wh": max(levels.until_wh - depth_wh, levels.lowest_wh),
            "duration_s": cycle.docked_s / cycle.charges,
        }
        return Outcome(
            levels.model_copy(update=changes),
            1 + played * (cycle.pair_waits_s / plain.pair_waits_s - 1),
            1 + played * (cycle.power_w / plain.power_w - 1),
            seconds / (plain.seconds + steady_s),
        )

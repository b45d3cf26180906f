"""The parts of the executive that outlive a visit."""

import itertools

from aorp_ros.mission.commands import Command
from aorp_ros.mission.experience import Experience
from aorp_ros.mission.itinerary import Itinerary
from aorp_ros.mission.mover import Mover
from aorp_ros.mission.notebook import Notebook
from aorp_ros.mission.roster import Standing
from aorp_ros.mission.senses import Senses
from aorp_ros.mission.travel import TravelModel
from aorp_ros.regions.free_space import FreeSpace
from aorp_ros.scenario.schema import Scenario


class Context:
    def __init__(
        self, scenario: Scenario, space: FreeSpace, experience: Experience, seed: int
    ) -> None:
        self.outbox: list[Command] = []
        self.senses = Senses(scenario)
        self.mover = Mover(self.senses, space, self.outbox)
        self.notebook = Notebook(experience)
        self.itinerary = Itinerary(seed)
        self.standings = {pair: Standing() for pair in scenario.pairs}
        self.request_ids = itertools.count(1)

    @property
    def scenario(self) -> Scenario:
        return self.senses.scenario

    def is_enabled(self, pair: str) -> bool:
        return pair in self.standings and self.scenario.pairs[pair].enabled

    def retune(self, scenario: Scenario, now: float) -> None:
        """What the operator sets replaces what was measured, until it is measured anew."""
        old = self.scenario
        # Pairs are fixed for a run, though each can be changed or disabled.
        pairs = {name: scenario.pairs.get(name, pair) for name, pair in old.pairs.items()}
        radios = {**old.radios, **scenario.radios}
        self.senses.scenario = scenario.model_copy(update={"pairs": pairs, "radios": radios})
        for name, pair in pairs.items():
            if pair.enabled != old.pairs[name].enabled:
                self.notebook.note_enabled(name, pair.enabled)
            if pair.rate_bps != old.pairs[name].rate_bps:
                self.senses.queue(name, now).reset_rate(pair.rate_bps, now)
                self.notebook.forget_rate(name)
        travel = scenario.robot.speed, scenario.robot.stop_time
        if travel != (old.robot.speed, old.robot.stop_time):
            self.mover.travel = TravelModel(*travel)
            self.notebook.note_travel(None, None)

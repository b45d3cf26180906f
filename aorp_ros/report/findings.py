"""Everything that a report says, worked out before any of it is drawn."""

import logging
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler

import numpy as np

from aorp_ros import progress
from aorp_ros.channel.quality import Advice, FitQuality, advise, assess_fit
from aorp_ros.pipeline import Site, study_site
from aorp_ros.planning.plan import Job, Plan, Stop
from aorp_ros.planning.planner import compare_policies
from aorp_ros.planning.resting import least_power_w
from aorp_ros.planning.route.figures import Piece
from aorp_ros.planning.trade_off import trade_off
from aorp_ros.report.figures import pieces_of
from aorp_ros.report.legs import jobs_at_stops
from aorp_ros.report.queues import QueueRun, run_queues
from aorp_ros.scenario.schema import Scenario
from aorp_ros.scenario.sections.planner import Policy


@dataclass(frozen=True)
class Findings:
    """`link_chances` has one entry a stop, which is None in a given region or with no job."""

    site: Site
    plans: dict[Policy, Plan]
    pieces: list[Piece]
    queues: QueueRun
    link_chances: list[float | None]
    fits: dict[str, FitQuality]
    advice: list[Advice]
    warnings: list[str]
    trade_off: list[Plan]

    @property
    def least_power_w(self) -> float:
        """The mean power that no rest can save."""
        return least_power_w(self.site.problem)

    @property
    def plan(self) -> Plan:
        """The plan of the scenario's own policy."""
        return self.plans[self.site.scenario.planner.policy]

    @property
    def expected_dead_stops(self) -> float:
        """How many stops are expected to have no link at the first try."""
        return sum(1 - chance for chance in self.link_chances if chance is not None)

    @property
    def buffers_bits(self) -> dict[str, float]:
        """Each pair's peak backlog: exact for a table, and as simulated for a random order."""
        planned = {pair: figures.peak_backlog_bits for pair, figures in self.plan.pairs.items()}
        return self.queues.peaks_bits | {p: bits for p, bits in planned.items() if bits is not None}

    @property
    def source_buffers_bits(self) -> dict[str, float]:
        """The buffers of pairs that share a source are added. Without radios, a pair is one."""
        totals: dict[str, float] = defaultdict(float)
        for pair, bits in self.buffers_bits.items():
            totals[self.site.scenario.pairs[pair].source or pair] += bits
        return totals


def gather_findings(scenario: Scenario) -> Findings:
    """Plan by every policy, simulate the chosen plan, and check each channel's fit."""
    with _logged_warnings() as warnings:
        site = study_site(scenario)
        plans = compare_policies(site.problem, scenario.planner)
    plan = plans[scenario.planner.policy]
    predicted = {name: pair for name, pair in scenario.enabled_pairs.items() if not pair.region}
    radios = list(dict.fromkeys(radio for pair in predicted.values() for radio in pair.radios))
    jobs = jobs_at_stops(plan)
    chances = [
        _link_chance(site, stop, own) if own and stop.pair in predicted else None
        for stop, own in zip(plan.stops, jobs, strict=True)
    ]
    work = [(stop, job) for stop, own in zip(plan.stops, jobs, strict=True) for job in own]
    stops = [(stop.pair, stop.point) for stop, _ in work]
    return Findings(
        site=site,
        plans=plans,
        pieces=pieces_of(site, plan),
        queues=run_queues(site, plan),
        link_chances=chances,
        fits={r: assess_fit(site.channels, r) for r in progress.track("Checking the fit", radios)},
        advice=advise(site.channels, stops, [job for _, job in work]),
        warnings=list(dict.fromkeys(record.getMessage() for record in warnings)),
        trade_off=trade_off(site.problem, scenario.planner, plan if plan.table else plans["best"]),
    )


def _link_chance(site: Site, stop: Stop, jobs: list[Job]) -> float:
    """The chance that every hop which the jobs at `stop` need works there."""
    channels, xy = site.channels, np.array([stop.point])
    if jobs not in (["load"], ["deliver"]):
        return float(channels.pair_probability(stop.pair, xy)[0])
    radio = site.scenario.pairs[stop.pair].radios[jobs == ["deliver"]]
    return float(channels.link_probability(radio, xy)[0])


@contextmanager
def _logged_warnings() -> Iterator[list[logging.LogRecord]]:
    """The page's reader does not see the terminal, so its warnings are kept for the page."""
    logger, keeper = logging.getLogger("aorp_ros"), BufferingHandler(sys.maxsize)
    keeper.setLevel(logging.WARNING)
    logger.addHandler(keeper)
    try:
        yield keeper.buffer
    finally:
        logger.removeHandler(keeper)

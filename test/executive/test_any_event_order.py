"""Whatever happens, in whatever order: never two live goals, and never stuck."""

import math
import random

from executive.rig import STOPS, STRONG, WEAK, Rig, plan_of, readings
from hypothesis import given, settings
from hypothesis import strategies as st

from aorp_ros.executive import commands, events
from aorp_ros.executive.goals import CANCEL_TIMEOUT_S
from aorp_ros.executive.status import Phase
from aorp_ros.scenario.loading import with_changes

PLANS = [
    plan_of("abc"),
    plan_of("abac", dwells=[10, 0, 5, 2]),
    plan_of(frequencies=(0.6, 0.3, 0.1)),
    plan_of(stops=dict.fromkeys("abc", (1.0, 1.0))),
    plan_of("a", stops={"a": STOPS["a"]}),
    plan_of("az", stops={"a": STOPS["a"], "z": (3.0, 3.0)}),
]
SAYS = [None, False, True]
BATTERY = {"robot__battery_wh": 100, "robot__dock": [10, 10]}
REFILLS = [{}, BATTERY | {"robot__charge_power_w": 500}, BATTERY | {"robot__swap_time": 60}]


class WatchedRig(Rig):
    """Keeps the navigator's own account of the goals, apart from the executive's."""

    def __init__(self, **changes):
        self.live = None
        self.cancelled_at = None
        self.elapsed = 0.0
        super().__init__(**changes)

    def pass_time(self, seconds):
        self.now += seconds
        self.elapsed += max(seconds, 0)

    def tell(self, *news):
        for event in news:
            ended = isinstance(event, events.GoalEnded) and event.goal_id == self.live
            if ended or event == events.NavigatorSeen(ready=False):
                self.live = None
        for command in super().tell(*news):
            if isinstance(command, commands.Cancel) and command.goal_id == self.live:
                self.cancelled_at = self.elapsed
            if isinstance(command, commands.Navigate):
                if self.live is not None:
                    assert self.cancelled_at is not None, "two live goals"
                    assert self.elapsed - self.cancelled_at >= CANCEL_TIMEOUT_S - 1e-6
                self.live, self.cancelled_at = command.goal_id, None
        if self.executive.phase in (Phase.PAUSED, Phase.IDLE, Phase.HOLDING):
            assert self.serving is None
            assert self.live is None or self.cancelled_at is not None
        if self.executive.phase is not Phase.DOCKED:  # a retry at the dock goes on serving
            assert self.serving is None or self.live is None or self.cancelled_at is not None


def random_event(rig, pick):
    pair = pick.choice("abcz")
    goal_id = len(rig.sent(commands.Navigate)) - pick.choice([0, 0, 0, 1, -1])
    request_id = len(rig.sent(commands.FindSpot)) - pick.choice([0, 0, 1])
    point = pick.uniform(-40, 40), pick.choice([pick.uniform(-40, 40)] * 9 + [math.nan])
    enabled = {f"pairs.{pick.choice('bc')}.enabled": pick.random() < 0.5}
    return pick.choice(
        [
            lambda: events.GoalEnded(goal_id, events.GoalResult.ARRIVED),
            lambda: events.GoalEnded(goal_id, events.GoalResult.ARRIVED),
            lambda: events.GoalEnded(goal_id, pick.choice(list(events.GoalResult))),
            lambda: events.QueueSeen(pair, pick.choice([0, 1e6, 1e9, 1e15, -1, math.nan])),
            lambda: events.ReadingSeen(f"{pair}{pick.choice('12')}", pick.choice([STRONG, WEAK])),
            lambda: events.PoseSeen(point),
            lambda: events.BatterySeen(pick.choice([None, 0, 0.21, 1]), pick.choice(SAYS), 50.0),
            lambda: events.SpotFound(request_id, pick.choice([None, (point[0], 0.0)])),
            lambda: events.NavigatorSeen(pick.random() < 0.8),
            lambda: events.PlanOffered(pick.choice(PLANS)),
            lambda: pick.choice([events.Run(), events.Run(), events.Pause()]),
            lambda: events.ScenarioChanged(with_changes(rig.scenario, enabled)),
        ]
    )()


def recover(rig):
    """All is well again. Returns the pairs that were served within the longest deadlines."""
    served = len(rig.log)
    rig.tell(events.ScenarioChanged(rig.scenario), events.PlanOffered(PLANS[0]))
    rig.tell(events.NavigatorSeen(ready=True), events.Run())
    for _ in range(60):
        rig.pass_time(40)
        goals = rig.sent(commands.Navigate)
        rig.place = goals[-1].path.end if goals else (0.0, 0.0)
        news = [events.PoseSeen(rig.place), *(events.QueueSeen(pair, 0.0) for pair in "abc")]
        news += [reading for pair in "abc" for reading in readings(pair, STRONG, STRONG)]
        news.append(events.BatterySeen(1.0))
        if rig.live is not None:
            news.append(events.GoalEnded(rig.live, events.GoalResult.ARRIVED))
        rig.tell(*news)
    return {c.pair for c in rig.log[served:] if isinstance(c, commands.Serve) and c.pair}


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.booleans(), st.booleans(), st.sampled_from(REFILLS))
def test_never_two_live_goals_and_never_stuck(seed, autostart, pose_expires, battery):
    pick = random.Random(seed)
    rig = WatchedRig(
        mission__autostart=autostart, mission__pose_timeout_s=5 if pose_expires else 1e9, **battery
    )
    for _ in range(pick.randrange(250)):
        rig.pass_time(pick.choice([0, 0, 0.1, 1, 1, 3, 6, 40, 700, -500]))
        rig.tell(*(random_event(rig, pick) for _ in range(pick.randrange(4))))
        rig.executive.status()
        rig.executive.saved_state()
        if rig.executive.phase in (Phase.SERVING, Phase.SEARCHING, Phase.WAITING):
            assert rig.executive.wakeup < math.inf
    assert recover(rig) == set("abc")

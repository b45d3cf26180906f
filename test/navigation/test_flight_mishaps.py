"""The flight rules under random jumps, delays, changes of mode and restarts."""

import math

import numpy as np
import pytest
import shapely
from navigation.loops import Sortie


class Mishaps:
    """Random events. Each is drawn only where docs/uav.md says that the rules hold through it."""

    def __init__(self, sortie, rng):
        self.sortie, self.rng = sortie, rng
        self.calm_since = sortie.now

    def jump(self):
        # A change of height can be seen only while poses come, and only if it is large enough.
        is_watched = self.sortie.now > self.calm_since + 2 and not self.sortie.delay_s
        rise = self.rng.choice([0, -1, 1]) * self.rng.uniform(8, 30) * is_watched
        self.sortie.error += (*self.rng.uniform(-20, 20, 2), rise * self.sortie.sends_pose)

    def lag(self):
        self.sortie.delay_s, self.calm_since = self.rng.uniform(0, 4), self.sortie.now

    def drop_poses(self):
        self.sortie.sends_pose, self.calm_since = False, self.sortie.now

    def mend_link(self):
        if self.sortie.delay_s or not self.sortie.sends_pose:
            self.sortie.delay_s, self.sortie.sends_pose = 0.0, True
            self.calm_since = self.sortie.now

    def take_over(self):
        inside = self.rng.uniform(-45, 5, 2) - self.sortie.error[:2]
        self.sortie.pilots_target = (*inside, self.rng.uniform(8, 14))
        self.sortie.switch_to("LOITER")

    def hand_back(self):
        self.sortie.switch_to(self.sortie.obeying_mode)

    def restart(self):
        self.mend_link()
        self.sortie.run(0.2)
        self.take_over()  # as the pilot must, since nothing watches the estimator meanwhile
        self.sortie.restart()
        self.calm_since = self.sortie.now
        if self.rng.random() < 0.8:
            self.sortie.follower.frame.see_home(self.sortie.error[2])

    def pause(self):
        self.sortie.follower.end("halted")

    def go(self):
        self.sortie.start(*self.rng.uniform(-55, 55, (self.rng.integers(1, 3), 2)))

    def recover(self):
        self.mend_link()
        self.hand_back()
        self.sortie.run(0.3)
        self.go()

    def happen(self):
        rare = [self.jump, self.lag, self.drop_poses, self.take_over, self.restart, self.pause]
        self.rng.choice([*rare, self.jump, self.hand_back, self.go, *[self.recover] * 5])()


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
def test_no_mishap_puts_a_setpoint_underground_outside_the_fence_or_out_of_reach(autopilot):
    """A setpoint outside the fence only ever holds the vehicle at a place where it has been."""
    changes, moves = {"mavros.autopilot": autopilot}, 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        sortie = Sortie(changes, ground_z=rng.uniform(-30, 30), clock_offset_s=rng.normal(0, 9))
        mishaps, site = Mishaps(sortie.take_off(), rng), sortie.site.workspace
        allowed = shapely.box(*site.bounds).difference(shapely.from_wkt(site.keep_out[0]))
        on_paths = []
        for _ in range(40):
            mishaps.happen()
            for _ in range(rng.integers(3, 60)):
                setpoint, pose = sortie.step(), sortie.last_pose
                if setpoint is None:
                    continue
                if setpoint.point not in sortie.reported:
                    on_paths.append(setpoint.point)
                if sortie.follower.poses.problem is None:
                    assert math.dist(setpoint[:3], pose[:3]) <= 12, seed
                # Until a jump is heard of, the setpoint belongs to the frame as it was.
                if np.array_equal(sortie.error_at[pose.time], sortie.error):
                    assert setpoint.z - sortie.error[2] > 3, seed
        assert shapely.distance(allowed, shapely.points(on_paths)).max() < 1e-9, seed
        assert min(place[2] for place in sortie.track[120:]) > 3, seed
        moves += len(set(on_paths))
    assert moves > 1000, "the mishaps must leave room for flying"

"""Random histories of writers, readers, two robots, cuts, kills, damage and the hosts' quirks.

`AORP_SEEDS=0:2000` runs more of them.
"""

import asyncio
import os
import random

import pytest
from radio.model import Robot, Site, until
from radio.model_host import QUIRKS, START, JumpingLoop

# A stale robot with a file that was replaced unseen, and a lost line that said a file had gone.
RARE = 897, 975
SEEDS = sorted({*RARE, *range(*map(int, os.environ.get("AORP_SEEDS", "0:40").split(":")))})
STEPS = 70
NAMES = (b"a", b"b.jpg", b"day/a", b"day/12:00")
REACHES = ((), ("camera",), ("server",), *[("camera", "server")] * 3)


class History:
    def __init__(self, seed, folder):
        chance = self.chance = random.Random(seed)
        quirks = [{each for each in QUIRKS if chance.random() < 0.15} for _ in range(2)]
        quirks[0] &= {"no atime", "no clock", "no fsync", "short reads"}
        mode = chance.choice([{}, {}, {}, {"keep": True}, {"replace": True}])
        settings = {"settle_s": chance.choice([0, 1]), "read_back": chance.random() < 0.1}
        self.site = Site(chance, *quirks, settings, **mode)
        capacities = [chance.choice([0, 30_000, 10**6, 10**6]) for _ in range(2)]
        self.robots = [Robot(self.site, folder / str(n), each) for n, each in enumerate(capacities)]
        self.recording = None

    async def run(self):
        chance, site = self.chance, self.site
        steps = [self.put] * 4 + [self.move] * 4 + [self.log, self.switch] * 2
        steps += [self.record, self.read, self.read]
        # A pair that never removes knows a version by its size and time alone.
        steps += [self.put_again] + [self.forge] * (not site.pair.keep)
        site.write(b"empty", b"", START - 10**6)
        for robot in self.robots:
            robot.start()
        for _ in range(STEPS):
            await chance.choice(steps)()
            await asyncio.sleep(chance.choice([0.003, 0.03, 0.1, 0.3, 1.5]) * chance.uniform(0, 2))
            site.check_nothing_is_lost()
        await self.calm()

    async def put(self):
        for _ in range(self.chance.randint(1, 3)):
            name = self.chance.choice(NAMES) + b"%d" % len(self.site.versions)
            size = self.chance.choice([0, 100, 3000, 3000, 20_000, 90_000])
            self.site.put(name, size, is_old=self.chance.random() < 0.7)

    async def put_again(self):
        """Each version has a size of its own, which is all that a host with no clock shows."""
        size = 2000 + len(self.site.versions)
        self.site.put(self.chance.choice(NAMES), size, is_old=self.chance.random() < 0.5)

    async def forge(self):
        """Replace a file by one with the same size, time and ends."""
        site, disk = self.site, self.site.source
        files = [
            (p, n) for p, n in disk.files(b"out") if n.data in site.versions and b"/." not in p
        ]
        if files := [(path, node) for path, node in files if len(node.data) > 2000]:
            path, node = self.chance.choice(files)
            # SFTP's times cannot show a change within the second of a read.
            if int(node.atime) != int(disk.now()) or "no clock" in disk.quirks:
                middle = self.chance.randbytes(len(node.data) - 1200)
                site.write(path[4:], node.data[:600] + middle + node.data[-600:], node.mtime)

    async def log(self):
        self.site.log(self.chance.choice([b"app.log", b"day/gps.csv"]))

    async def record(self):
        disk = self.site.source
        if self.recording is None:
            self.recording = disk.open(b"out/take.mp4.part", 0x08)
            disk.write(self.recording, b"take %d" % len(self.site.versions), 0)
        else:
            disk.write(self.recording, self.chance.randbytes(500), len(self.recording.data))
            name = b"take%d.mp4" % len(self.site.versions)
            disk.rename(b"out/take.mp4.part", b"out/" + name)
            self.site.versions[self.recording.data], self.recording = name, None

    async def read(self):
        self.site.take(hidden_too=self.chance.random() < 0.3)

    async def move(self):
        robot = self.chance.choice(self.robots)
        robot.reach(*self.chance.choice(REACHES))
        if robot.transfer:
            robot.transfer.job = self.chance.choice(
                ["any", "any", "relay", "load", "deliver", None]
            )

    async def switch(self):
        robot = self.chance.choice(self.robots)
        if robot.transfer:
            await robot.kill()
            if self.chance.random() < 0.5:
                robot.damage()
        if self.chance.random() < 0.8:
            robot.start()

    async def visit_each_end(self, robot):
        """Each job must come to an end, or the executive would keep the robot there."""
        transfer = robot.transfer
        if robot.store.room > sum(map(len, self.site.outbox().values())):
            transfer.job = "load"
            robot.reach("camera")
            assert await until(lambda: transfer.progress().backlog == 0), transfer.progress()
        transfer.job = "deliver"
        robot.reach("server")
        assert await until(lambda: not transfer.progress().carried), transfer.progress()

    async def calm(self):
        site = self.site
        if self.recording:
            await self.record()

        def is_done():
            if not site.pair.keep:
                return not site.outbox()
            return set(site.outbox().values()) <= {*site.inbox().values(), *site.taken}

        for robot in self.robots:  # the second may come back to find its job done
            if robot.transfer is None:
                robot.start()
            await self.visit_each_end(robot)
            robot.transfer.job = "any"
            robot.reach("camera", "server")
            assert await until(is_done), (list(site.outbox()), robot.transfer.problems())
        for robot in self.robots:
            cargo = robot.transfer.cargo
            assert await until(lambda c=cargo: not any([*c.totals, c.transit_bytes])), cargo.totals
        for robot in self.robots:
            await robot.kill()
        site.check_nothing_is_lost(at_source=False)
        for content, count in site.published.items():
            if content.startswith(b"<line"):
                assert set(content.replace(b">", b">\n").split(b"\n")[:-1]) <= set(site.lines)
            else:
                assert content in site.versions, "a mix, or a part of a file, has arrived"
                assert count == 1 or site.may_repeat, f"{site.versions[content]} arrived twice"


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_ever_lost_and_each_version_arrives_once(seed, tmp_path, monkeypatch):
    random.seed(seed)
    monkeypatch.setattr("secrets.token_hex", lambda count: random.randbytes(count).hex())
    monkeypatch.setattr("os.fsync", lambda _: None)  # a kill is no power cut

    async def run():
        await History(seed, tmp_path).run()

    loop = JumpingLoop()
    try:
        loop.run_until_complete(run())
    finally:
        loop.close()

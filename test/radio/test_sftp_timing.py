"""What needs hours, a clock that is wrong or an exact moment, on the hosts in memory."""

import asyncio
import functools
import random

import pytest
from asyncssh import FXF_CREAT, SFTPFailure
from radio.model import Robot, Site, until
from radio.model_host import START, JumpingLoop

from aorp_ros.scenario.sections.transfer import TransferSettings

DEFAULTS = {"quiet_s": TransferSettings().quiet_s}


def jumping(test):
    @functools.wraps(test)
    def run(**arguments):
        loop = JumpingLoop()
        try:
            loop.run_until_complete(test(**arguments))
        finally:
            loop.close()

    return run


def robot_at(site, folder, job="relay", capacity=10**7):
    robot = Robot(site, folder, capacity)
    robot.start(job)
    robot.reach("camera", "server")
    return robot


async def visit(robot, *jobs):
    for job in jobs:
        robot.transfer.job = job
        await asyncio.sleep(5)


@pytest.mark.parametrize("period_s", [0.3, 4])
@jumping
async def test_an_open_log_arrives_early_under_one_name_and_is_removed_late(tmp_path, period_s):
    site = Site(random.Random(0), settings=DEFAULTS)
    robot = robot_at(site, tmp_path, "any")
    for _ in range(round(60 / period_s)):
        site.log(b"app.log")
        await asyncio.sleep(period_s)
    assert site.inbox(), "it was never sent while it was being written"
    await asyncio.sleep(DEFAULTS["quiet_s"] - 60)
    assert site.inbox() == site.outbox() == {b"app.log": b"".join(site.lines)}
    assert await until(lambda: not site.outbox())
    await robot.kill()


@jumping
async def test_a_log_that_grows_faster_than_it_is_carried_still_arrives(tmp_path):
    site = Site(random.Random(0), settings=DEFAULTS)
    while sum(map(len, site.lines)) < 200_000:
        site.log(b"app.log")
    first = b"".join(site.lines)
    robot = robot_at(site, tmp_path, capacity=50_000)
    for job in ["load", "deliver"] * 8:
        robot.transfer.job = job
        site.log(b"app.log")
        await asyncio.sleep(8)
    assert site.inbox()[b"app.log"].startswith(first)
    await robot.kill()


@jumping
async def test_a_source_whose_clock_stands_still_sends_at_once_and_removes_late(tmp_path):
    site = Site(random.Random(0), ["no clock"], settings={"quiet_s": 100})
    content = site.put(b"a", 1000, is_old=False)
    robot = robot_at(site, tmp_path, "load")
    await until(lambda: robot.transfer.progress().backlog == 0)
    assert robot.transfer.progress().carried == len(content)
    robot.transfer.job = "relay"
    await asyncio.sleep(90)
    assert site.inbox() == site.outbox() == {b"a": content}
    assert await until(lambda: not site.outbox())
    await robot.kill()


@jumping
async def test_a_source_whose_clock_steps_forward_keeps_its_open_log(tmp_path):
    site = Site(random.Random(0), settings=DEFAULTS)
    robot = robot_at(site, tmp_path)
    await asyncio.sleep(5)
    robot.reach()
    await asyncio.sleep(5)
    site.log(b"app.log")
    site.source.now = lambda: START + 10**6 + asyncio.get_running_loop().time()
    robot.reach("camera", "server")
    await asyncio.sleep(30)
    assert site.inbox() == site.outbox() == {b"app.log": site.lines[0]}
    await robot.kill()


@pytest.mark.parametrize("quirks", [[], ["no atime"]])
@jumping
async def test_a_new_version_survives_at_each_moment_of_the_removal(tmp_path, quirks):
    """It is renamed into place after the source's first request, its second, and so on."""
    for moment in range(1, 200):
        site = Site(random.Random(0), quirks)
        old = site.put(b"a", 3000)
        new, asked = old[:600] + bytes(len(old) - 1200) + old[-600:], []
        robot = robot_at(site, tmp_path / str(moment), "load")
        await asyncio.sleep(2)
        robot.transfer.job = "deliver"
        await asyncio.sleep(3)

        def count(site=site, asked=asked, moment=moment, new=new):
            asked.append(bool(site.outbox()))
            if len(asked) == moment:
                site.write(b"a", new, START - 10**6)

        site.source.on_request.append(count)
        robot.transfer.job = "relay"
        await asyncio.sleep(2)
        assert await until(lambda s=site, a=asked, m=moment: len(a) > m and not s.outbox())
        assert sorted(site.inbox().values()) == sorted([old, new])
        await robot.kill()
        if not asked[moment - 1]:
            break
    assert 10 < moment < 199


@pytest.mark.parametrize("reader", ["takes files", "sweeps"])
@jumping
async def test_a_cut_at_each_moment_of_a_delivery_neither_loses_nor_repeats(tmp_path, reader):
    for moment in range(1, 200):
        site, asked = Site(random.Random(0)), []
        content = site.put(b"a", 3000)
        robot = robot_at(site, tmp_path / str(moment), "load")
        await asyncio.sleep(1)

        def count(site=site, asked=asked, moment=moment, robot=robot):
            asked.append(robot.transfer.progress().files)
            if len(asked) == moment:
                robot.reach()
                site.take(hidden_too=reader == "sweeps")

        site.destination.on_request.append(count)
        robot.transfer.job = "deliver"
        await until(lambda asked=asked, moment=moment: len(asked) >= moment)
        await robot.kill()
        other = robot_at(site, tmp_path / f"{moment} other")
        assert await until(lambda site=site: not site.outbox())
        await other.kill()
        assert site.published[content] == 1 or (site.may_repeat and site.published[content] == 2)
        if asked[moment - 1]:
            break
    assert 20 < moment < 199


@jumping
async def test_windows_which_cannot_set_the_time_of_a_file_that_is_open(tmp_path):
    site = Site(random.Random(0))
    disk, utime = site.destination, site.destination.utime

    def utime_unless_open(path, times):
        if disk.get(path).handles:
            raise SFTPFailure("Failure")
        utime(path, times)

    disk.utime = utime_unless_open
    content = site.put(b"film", 1_200_000)
    robot = robot_at(site, tmp_path)
    assert await until(lambda: not site.outbox())
    assert site.inbox() == {b"film": content} and disk.get(b"in/film").mtime == START - 10**6
    await robot.kill()


@pytest.mark.parametrize("quirks", [[], ["no times"]])
@jumping
async def test_a_robot_that_comes_back_does_not_replace_new_settings_by_old_ones(tmp_path, quirks):
    site = Site(random.Random(0), [], quirks, keep=True, replace=True)
    site.put(b"station.conf", 100)
    late = robot_at(site, tmp_path / "late", "load")
    await asyncio.sleep(2)
    late.transfer.job = None
    new = site.put(b"station.conf", 100)
    await visit(other := robot_at(site, tmp_path / "other", None), "load", "deliver")
    for job in ("deliver", "load", "deliver"):
        late.transfer.job = job
        await asyncio.sleep(5)
        assert site.inbox() == {b"station.conf": new}
    assert not late.transfer.cargo.totals.stored
    await late.kill()
    await other.kill()


@jumping
async def test_a_host_that_never_answers_is_reported_in_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr("aorp_ros.radio.sftp.pair.STUCK_S", 120)
    site = Site(random.Random(0))
    site.put(b"a", 100)
    robot = robot_at(site, tmp_path, "any", capacity=0)
    robot.reach("camera")
    robot.hosts[1].silence = "No route to host"
    await asyncio.sleep(100)
    assert not robot.transfer.problems()
    await asyncio.sleep(30)
    assert "(No route to host) and the robot has no room" in robot.transfer.problems()[0]
    await robot.kill()


@jumping
async def test_a_row_is_synced_before_its_file_leaves_the_source(tmp_path, monkeypatch):
    site, at_source = Site(random.Random(0)), []
    site.put(b"a", 100)
    monkeypatch.setattr("os.fsync", lambda _: at_source.append(list(site.outbox())))
    robot = robot_at(site, tmp_path)
    assert await until(lambda: not site.outbox())
    await robot.kill()
    assert at_source == [[b"a"]] and "./a" in (tmp_path / "deliveries.csv").read_text()


@pytest.mark.parametrize(
    ("old", "new", "replace"), [(b"app.log", b"app.log.1", True), (b"a.conf.new", b"a.conf", False)]
)
@jumping
async def test_a_renamed_file_arrives_again_where_its_new_name_matters(tmp_path, old, new, replace):
    site = Site(random.Random(0), replace=replace)
    content = site.put(old, 3000)
    await visit(robot := robot_at(site, tmp_path, None), "load", "deliver")
    site.source.rename(b"out/" + old, b"out/" + new)
    await visit(robot, "relay")
    assert site.inbox() == {old: content, new: content}
    await robot.kill()


@jumping
async def test_settings_are_rolled_back_whichever_robot_took_them_first(tmp_path):
    site = Site(random.Random(0), keep=True, replace=True)
    first = site.put(b"a.conf", 100)
    await visit(robot := robot_at(site, tmp_path / "a", None), "load", "deliver")
    await robot.kill()
    site.put(b"a.conf", 100)
    await visit(robot := robot_at(site, tmp_path / "b", None), "load", "deliver")
    site.write(b"a.conf", first, START - 10**6)
    await visit(robot, "load", "deliver")
    assert site.inbox() == {b"a.conf": first}
    await robot.kill()


@pytest.mark.parametrize("period_s", [0.1, 0.37])
@jumping
async def test_a_file_that_is_rewritten_in_place_arrives_whole_or_is_reported(tmp_path, period_s):
    site = Site(random.Random(0), settings=DEFAULTS)
    robot, node = robot_at(site, tmp_path), site.source.open(b"out/db", FXF_CREAT)
    was_reported = False
    for number in range(round(90 / period_s)):
        site.source.write(node, bytes(600) + bytes([number % 250 + 1]) * 200_000 + bytes(600), 0)
        await asyncio.sleep(period_s)
        was_reported |= "changes faster" in str(robot.transfer.problems())
    assert all(len(set(content)) == 2 for content in site.published)
    assert site.published or was_reported
    await robot.kill()


@jumping
async def test_what_went_to_a_card_that_has_been_replaced_is_sent_again(tmp_path):
    site = Site(random.Random(0), settings={"quiet_s": 60})
    content = site.put(b"a", 3000, is_old=False)
    await visit(robot := robot_at(site, tmp_path, None), "relay", None)
    assert site.inbox()
    site.destination.get(b"in").entries.clear()
    robot.transfer.job = "relay"
    assert await until(lambda: not site.outbox()) and site.inbox() == {b"a": content}
    await robot.kill()


@jumping
async def test_a_growing_log_has_one_version_on_board_and_one_name(tmp_path):
    site = Site(random.Random(0), settings=DEFAULTS)
    site.destination.write(site.destination.open(b"in/app.log", FXF_CREAT), b"yesterday's", 0)
    robot = robot_at(site, tmp_path, "load")
    for _ in range(20):
        site.log(b"app.log")
        await asyncio.sleep(4)
    assert robot.transfer.progress().carried <= sum(map(len, site.lines))
    await visit(robot, "relay")
    assert sorted(site.inbox().values()) == [b"".join(site.lines), b"yesterday's"]
    await robot.kill()


@jumping
async def test_a_file_that_outlasts_the_contacts_of_a_host_that_cannot_resume_is_reported(tmp_path):
    site = Site(random.Random(0), [], ["cannot reopen"])
    site.put(b"long", 4_000_000)
    short = site.put(b"short", 600_000)
    robot = robot_at(site, tmp_path, "load")
    robot.hosts[1].rates = [1e6]
    await until(lambda: robot.transfer.progress().backlog == 0)
    robot.transfer.job = "deliver"
    for _ in range(2):
        robot.reach("server")
        await asyncio.sleep(3.5)
        robot.reach()
        await asyncio.sleep(2)
    assert site.inbox() == {b"short": short} and "cannot resume" in robot.transfer.problems()[0]
    await robot.kill()


@jumping
async def test_kept_files_are_not_sent_again_because_their_card_was_out(tmp_path):
    site = Site(random.Random(0), keep=True)
    site.put(b"a", 100)
    await visit(robot := robot_at(site, tmp_path), "relay")
    site.take()
    outbox = site.source.get(b"out")
    entries, outbox.entries = outbox.entries, {}
    await visit(robot, "relay")
    outbox.entries = entries
    await visit(robot, "relay")
    assert list(site.published.values()) == [1]
    await robot.kill()


@jumping
async def test_the_longest_name_arrives_once_though_it_is_cut_when_set_aside(tmp_path):
    site = Site(random.Random(0), ["no atime"])
    content, robot = site.put(b"n" * 255, 300_000), robot_at(site, tmp_path)
    robot.hosts[0].rates = [5e4]
    assert await until(lambda: not site.outbox()) and site.inbox() == {b"n" * 255: content}
    await robot.kill()


@jumping
async def test_a_source_is_not_called_empty_before_it_has_been_listed_for_this_job(tmp_path):
    site = Site(random.Random(0))
    transfer = (robot := robot_at(site, tmp_path, "load")).transfer
    await asyncio.sleep(2)
    for _ in range(20):
        content, carried = site.put(b"%d" % len(site.versions), 100), transfer.progress().carried
        transfer.job = None  # too briefly for any work to end
        transfer.job = "load"
        while transfer.progress().backlog != 0:
            await asyncio.sleep(0.001)
        assert transfer.progress().carried == carried + len(content)
        await asyncio.sleep(site.chance.uniform(0, 0.5))
    await robot.kill()

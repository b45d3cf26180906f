"""The reading log's bound on disk. The bound here is a tenth of the least that a scenario takes."""

import os
import random
import shutil
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from aorp_ros.errors import StorageError
from aorp_ros.survey import log as log_module
from aorp_ros.survey import log_draft, log_file
from aorp_ros.survey.log import ReadingLog, Record
from aorp_ros.survey.log_format import COLUMNS, renumbered, to_line
from aorp_ros.survey.thinning import Sieve

BOUND = 100_000
SURVEY = [Record(0.0, "far", 100.0 + 3 * n, -50.0, -80.0 - n % 9) for n in range(60)]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    for module in (log_module, log_draft, log_file):
        monkeypatch.setattr(module, "BLOCK", 100)
    monkeypatch.setattr(log_module, "BLOCKS_A_FLUSH", 9)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "readings.csv"


def laps(count, seed=0):
    """A survey of far places, and then one short route again and again. Times are unique."""
    chance = random.Random(seed)
    return SURVEY + [
        Record(
            float(n + 1),
            chance.choice("ab"),
            round(n % 20 + chance.gauss(0, 0.3), 2),
            round(chance.gauss(0, 0.3), 2),
            round(chance.gauss(-60, 3), 1),
        )
        for n in range(count)
    ]


def feed(log, records, step=50):
    for start in range(0, len(records), step):
        log.append(records[start : start + step])
        log.flush()


def is_within(part, whole):
    rest = iter(whole)
    return all(record in rest for record in part)


@pytest.mark.parametrize("step", [30, 5000])
def test_it_keeps_its_bound_every_place_and_the_newest_and_says_so(path, step, caplog, monkeypatch):
    records, sizes, pwrite = laps(15_000), [], os.pwrite

    def measured(*arguments):
        done = pwrite(*arguments)
        sizes.append(sum(file.stat().st_size for file in path.parent.iterdir()))
        return done

    monkeypatch.setattr(os, "pwrite", measured)
    with closing(ReadingLog(path, "site", BOUND)) as log:
        feed(log, records, step)
        kept = log.read(0, 10**6)
    assert 0.8 * BOUND < max(sizes) <= BOUND
    assert len(kept) + log.thinned == len(records) > 5 * len(kept)
    assert is_within(kept, records)
    assert (kept[:60], kept[-50:]) == (SURVEY, records[-50:])
    assert len({(r.radio, round(r.x)) for r in kept if 0 <= round(r.x) < 20}) == 40
    assert "readings.csv was thinned from" in caplog.text
    with closing(ReadingLog(path, "site", BOUND)) as again:
        assert (again.id, again.read(0, 10**6)) == (log.id, kept)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("seed", range(6))
def test_a_square_that_loses_readings_keeps_as_many_as_is_said(seed):
    chance = np.random.default_rng(seed)
    xy = chance.normal(0, 1, (4000, 2)) * chance.choice([0, 0.5, 10.0**seed], (4000, 1))
    records = [Record(0.0, f"r{n % 3}", *at, -60.0) for n, at in enumerate(xy.round(2).tolist())]
    lines, sieve = list(map(to_line, records)), Sieve(15_000, seed)
    for start in range(0, len(lines), 300):
        sieve.add(lines[start : start + 300])
    choice = sieve.choice()
    assert 14_900 < sum(len(lines[number]) for number in choice.numbers) <= 15_000
    squares = [(r.radio, r.x // choice.square_m, r.y // choice.square_m) for r in records]
    kept = Counter(squares[number] for number in choice.numbers)
    assert choice.least >= 4
    assert all(kept[square] >= min(n, choice.least) for square, n in Counter(squares).items())


def test_followers_skip_nothing_and_one_that_keeps_up_gets_each_reading_once(path):
    records, chance = laps(12_000), random.Random(1)
    followers = {lateness: ("", 0, []) for lateness in (1, 7, 40, 150)}
    with closing(ReadingLog(path, "site", BOUND)) as log:
        for start in range(0, len(records), 20):
            feed(log, records[start : start + 20])
            for lateness, (log_id, count, got) in followers.items():
                if chance.randrange(lateness) == 0 or start + 20 >= len(records):
                    got += log.read(renumbered(count, log_id, log.id), 10**6)
                    assert set(log.read(0, 10**6)) <= set(got) if lateness > 7 else True
                    followers[lateness] = log.id, len(log), got
    assert log.thinned
    assert followers[1][2] == records
    assert set(followers[7][2]) >= set(SURVEY + records[-100:])
    assert renumbered(500, log.id, "0123456789abcdef-3") == 0
    assert renumbered(500, log.id, log.id[:16]) == 0


def test_a_crash_at_any_moment_leaves_a_whole_log(path, tmp_path_factory, monkeypatch):
    """The folder is copied after each write, as a kill would leave it."""
    records, copies, written = laps(3000), [], 0

    def copying(call):
        def copy_after(*arguments):
            done = call(*arguments)
            if path.stat().st_size > 0.55 * BOUND or call.__name__ == "replace":
                copy = tmp_path_factory.mktemp("crash")
                copies.append((shutil.copytree(path.parent, copy / "state"), written))
            return done

        return copy_after

    with monkeypatch.context() as patch, closing(ReadingLog(path, "site", BOUND)) as log:
        for name in ("pwrite", "replace"):
            patch.setattr(os, name, copying(getattr(os, name)))
        patch.setattr(type(path), "replace", lambda self, target: os.replace(self, target))  # noqa: PTH105
        for written in range(0, len(records), 50):
            feed(log, records[written : written + 50])
    assert any(len(list(folder.iterdir())) == 2 for folder, _ in copies)
    was_thinned = set()
    for folder, written in copies:
        with closing(ReadingLog(folder / path.name, "site", BOUND)) as log:
            kept = log.read(0, 10**6)
            assert len(kept) + log.thinned in (written, written + 50)
            assert is_within(SURVEY + records[written - 50 : written], kept)
            assert [file.name for file in folder.iterdir()] == [path.name]
            was_thinned.add(log.thinned > 0)
    assert was_thinned == {False, True}


@pytest.mark.parametrize("fault", ["no room", "refused write", "refused rename"])
def test_while_it_cannot_be_thinned_readings_wait_in_memory(path, fault, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    records, refusals = laps(3500), 0
    monkeypatch.setattr(log_module, "RETRY_S", 0.0)
    with closing(ReadingLog(path, "site", BOUND)) as log:
        with monkeypatch.context() as patch:
            if fault == "no room":
                usage = shutil.disk_usage(path)._replace(free=BOUND // 4)
                patch.setattr(shutil, "disk_usage", lambda _: usage)
            elif fault == "refused write":
                patch.setattr(
                    log_draft, "LogFile", type("Full", (log_file.LogFile,), {"append": refuse})
                )
            else:
                patch.setattr(type(path), "replace", refuse)
            for start in range(0, len(records), 100):
                try:
                    feed(log, records[start : start + 100], 100)
                except StorageError as error:
                    refusals += "cannot be thinned (No space left on device)" in str(error)
        assert refusals
        assert log.read(0, 10**6) == records
        assert path.stat().st_size <= 0.66 * BOUND
        assert list(path.parent.iterdir()) == [path]
    with closing(ReadingLog(path, "site", BOUND)) as log:
        assert len(log) + log.thinned == len(records)
        assert log.read(len(log) - 500, 500) == records[-500:]


@pytest.mark.parametrize(("format", "count"), [(1, 20_000), (1, 1000), (2, 20_000)])
def test_a_log_from_before_the_bound_opens_whole_and_is_kept_whole(path, format, count, caplog):
    records = laps(count + 3000)
    title = f"# aorp_ros reading log format {format} site site id 0123456789abcdef\n{COLUMNS}\n"
    stored = title.encode() + b"".join(map(to_line, records[:count]))
    path.write_bytes(stored)
    with closing(ReadingLog(path, "site", BOUND)) as log:
        assert log.read(0, 10**6) == records[:count]
        feed(log, records[count:])
        with pytest.raises(StorageError, match="another ingestion"):
            ReadingLog(path, "site", BOUND)
    (whole,) = path.parent.glob("*.whole.csv")
    assert whole.read_bytes().startswith(stored)
    assert f"kept as {whole.name}" in caplog.text
    assert path.stat().st_size <= 0.66 * BOUND
    assert len(log) + log.thinned == len(records)

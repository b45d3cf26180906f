"""Contacts that end without a goodbye, and a robot that is killed."""

import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

from radio.field import visible, wait_for

from aorp_ros.ros.processes import start_process

RATE_BPS, MOST_CONTACTS = 40e6, 20
RESTART_S, LOGIN_S = 1.0, 0.5
LOOK_S, IDLE_S, IDLE_BYTES = 0.05, 3.0, 100_000
# Forks `aorp transfer` for each line of input, since starting Python would take most of the time.
RESTARTER = """
import os, sys
import aorp_ros.cli.main, aorp_ros.radio.sftp.transfer, aorp_ros.scenario.loading
for _ in sys.stdin:
    if (pid := os.fork()) == 0:
        aorp_ros.cli.main.main(["transfer", sys.argv[1]])
    print(pid, flush=True)
    sys.stdin.readline()
    os.kill(pid, 9)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def link_bytes(field, radio):
    """Both directions count, since a radio's share the air."""
    rows = Path(f"/proc/{field.bed.servers[radio].pid}/net/dev").read_text().splitlines()
    counts = next(row for row in rows if "radio" in row).partition(":")[2].split()
    return int(counts[0]) + int(counts[8])


def effort_s(process):
    """How long its threads have run, or have waited for a processor."""
    nanoseconds = 0
    for path in Path(f"/proc/{process.pid}/task").glob("*/schedstat"):
        with contextlib.suppress(OSError):  # the thread has just ended
            nanoseconds += sum(map(int, path.read_text().split()[:2]))
    return nanoseconds / 1e9


def test_a_cut_link_is_noticed_and_the_file_resumes_where_it_stopped(make_field):
    field = make_field(10e6)
    field.put("film", 4_000_000)
    transfer = field.start({"transfer.timeout_s": 1})
    transfer.serve("east")
    for radio, staged in (("camera", 500_000), ("server", 1_500_000)):
        wait_for(lambda least=staged: field.is_emptied() or field.staged_bytes() > least, transfer)
        field.bed.set_link(radio, False)
        wait_for(
            lambda host=field.bed.addresses[radio]: (
                host not in field.bed.run("", "ss -tn state established")
            )
        )
        field.bed.set_link(radio, True)
    wait_for(field.is_emptied, transfer)
    assert visible(field.inbox) == field.sent and not transfer.problems()
    assert transfer.progress()["east"].loaded <= 4_000_000


def test_a_large_file_and_300_small_ones_get_through_short_contacts(make_field, tmp_path):
    field, chance = make_field(RATE_BPS), random.Random(1)
    field.put("survey.bag", 50_000_000)
    for number in range(300):
        field.put(f"day {number % 3}/{number}.jpg", chance.randint(0, 30_000))
    command = [sys.executable, "-m", "aorp_ros", "transfer"]
    command.append(str(field.scenario({"robot.storage_bits": 8e9})))
    log = tmp_path / "transfer.log"

    def start():
        """Out of reach, since a loaded machine could spend a whole contact on starting Python."""
        field.reach()
        starts = log.read_text().count("Moving files")
        with field.bed.inside():
            process = start_process(command, {}, log)
        wait_for(lambda: log.read_text().count("Moving files") > starts)
        return process

    def stay(radio, seconds):
        """Until the link has carried so many seconds' worth, or the robot has nothing to send.

        A busy machine takes longer over that, and moves the same in each contact.
        """
        field.reach(radio)
        first = last = link_bytes(field, radio)
        began, looks = time.monotonic(), deque(maxlen=round(IDLE_S / LOOK_S))
        while last - first < seconds * RATE_BPS / 8 and not field.is_emptied():
            time.sleep(LOOK_S)
            looks.append((last := link_bytes(field, radio), effort_s(robot)))
            moved, strained_s = (new - old for old, new in zip(looks[0], looks[-1], strict=True))
            if len(looks) == looks.maxlen and moved < IDLE_BYTES and strained_s < IDLE_S / 4:
                break
        print(f"{radio}: {(last - first) / 1e6:.1f} MB in {time.monotonic() - began:.1f} s")

    log.touch()
    robot = start()
    try:
        for contact in range(1, MOST_CONTACTS + 1):
            radio = "camera" if contact % 2 else "server"
            left_s = chance.uniform(4, 7) - LOGIN_S
            if contact in (2, 3, 5):
                stay(radio, before_s := chance.uniform(0.5, 3))
                robot.kill()
                robot.wait()
                if contact == 3:
                    shutil.rmtree(field.store)
                left_s, robot = left_s - before_s - RESTART_S, start()
            stay(radio, left_s)
            if field.is_emptied():
                break
        print(f"The source was emptied in contact {contact}.")
        assert contact > 5 and field.is_emptied() and visible(field.inbox) == field.sent
        robot.send_signal(signal.SIGINT)
        assert robot.wait() == 0 and "warning" not in log.read_text().lower()
        assert "Traceback" not in log.read_text()
    finally:
        robot.kill()


def test_random_cuts_and_kills_lose_nothing_repeat_nothing_and_show_no_part(make_field):
    field = make_field(20e6)
    chance, taken = random.Random(int(os.environ.get("AORP_SEED", 12))), {}
    scenario = field.scenario({"robot.storage_bits": 8 * 400_000, "transfer.timeout_s": 0.5})
    with field.bed.inside():
        restarter = subprocess.Popen(
            [sys.executable, "-c", RESTARTER, scenario],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def toggle():
        print(file=restarter.stdin, flush=True)
        return int(restarter.stdout.readline())

    def take():
        """As a reader of the inbox does. It leaves no trace there of what has arrived."""
        for name, found in visible(field.inbox).items():
            assert name not in taken and found == field.sent[name]
            taken[name] = (field.inbox / name).unlink() or found

    def activity():
        records = field.store / "records"
        return records.exists() and records.stat().st_mtime_ns, len(taken)

    try:
        toggle()
        for _ in range(50):
            for _ in range(6):
                size = chance.choice([0, 100, 2000, 2000, 2000, 40_000, 150_000])
                field.put(f"{chance.choice('abc')}/{len(field.sent)}", size)
            field.reach(*chance.choice([["camera"], ["server"], *[["camera", "server"]] * 2]))
            # On a slow machine too, the blow should fall while something is going on.
            before, patience = activity(), time.monotonic() + 0.5
            while activity() == before and time.monotonic() < patience:
                time.sleep(0.01)
            time.sleep(chance.uniform(0, 0.25))
            if chance.random() < 0.5:
                assert toggle() == -signal.SIGKILL
                if chance.random() < 0.3:
                    shutil.rmtree(field.store, ignore_errors=True)
                toggle()
            take()
        print(f"{len(taken)} of {len(field.sent)} files arrived between the blows.")
        field.put("last", 10)
        field.reach("camera", "server")
        wait_for(lambda: take() or field.is_emptied())
        wait_for(field.is_tidy)
        take()
    finally:
        os.killpg(restarter.pid, signal.SIGKILL)
        restarter.wait()
    assert taken == field.sent
    logged = [row["path"] for row in field.deliveries()]
    assert len(logged) == len(set(logged))

"""Writers, readers and other robots that use the same folders, on real OpenSSH servers."""

import ctypes
import os
import shutil
import sqlite3
import struct
import subprocess
import time

import pytest
from radio.field import CARRY, LONG_AGO, check, do, load_some, visible, wait_for

from aorp_ros.errors import RadioError
from aorp_ros.radio.sftp.session import Handle

IN_MOVED_TO = 0x80


def trip(transfer):
    for job in ("load", "deliver", "load"):
        do(transfer, job)


def test_a_reader_that_sweeps_the_hidden_folders_too_costs_only_time(field, caplog):
    for name in "abc":
        field.put(name, 300_000)
    transfer = field.start({"robot.storage_bits": 8 * 200_000})
    load_some(transfer, 200_000)
    do(transfer, "deliver")
    assert field.staged_bytes()
    sweep = ["rsync", "-a", "--remove-source-files", f"{field.inbox}/", field.folder / "swept"]
    subprocess.run(sweep, check=True)
    do(transfer, "relay")
    assert visible(field.inbox) == field.sent and field.is_emptied()
    assert "Keep readers out" in caplog.text


@pytest.mark.parametrize("inbox", ["outbox", "link", "link/inside"])
@pytest.mark.parametrize("jobs", [["relay"], ["load", "deliver", "load"]])
def test_an_inbox_that_is_the_outbox_by_another_name_is_refused(field, inbox, jobs):
    (field.folder / "link").symlink_to(field.outbox)
    (field.outbox / "inside").mkdir()
    field.put("a", 3000)
    changes = CARRY | {"pairs.east.inbox": str(field.folder / inbox)}
    with pytest.raises(RadioError, match="is this pair's inbox too"):
        check(field, changes)
    transfer = field.start(changes)
    for job in jobs[:-1]:
        do(transfer, job)
    transfer.serve("east", jobs[-1])
    wait_for(lambda: "is this pair's inbox too" in str(transfer.problems()), transfer)
    field.stop()
    if "inside" not in inbox:
        assert visible(field.outbox) == field.sent
        assert not (field.store / "deliveries.csv").exists()
    trip(field.start(CARRY))
    assert field.sent["a"] in visible(field.inbox).values()


def test_a_logger_and_a_database_that_stay_open_lose_nothing(field, caplog):
    transfer = field.start({"transfer.settle_s": 0})
    transfer.serve("east")
    database = sqlite3.connect(field.outbox / "live.db", isolation_level=None)
    database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE rows (number)")
    os.utime(field.outbox / "live.db", (LONG_AGO,) * 2)  # its rows go to the side file
    with (field.outbox / "app.log").open("a", buffering=1) as log:
        for number in range(4):
            print("line", number, file=log)
            database.execute("INSERT INTO rows VALUES (?)", [number])
            text = (field.outbox / "app.log").read_bytes()
            wait_for(
                lambda text=text: visible(field.inbox).get("app.log", [0])[0] == text, transfer
            )
    assert sorted(visible(field.inbox)) == ["app.log", "live.db"]
    database.close()
    field.stop()
    assert caplog.text.count("side files of open databases") == 1
    do(field.start({"transfer.quiet_s": 0, "transfer.settle_s": 0}), "relay")
    assert field.is_emptied() and len(visible(field.inbox)) == 3
    (whole,) = field.inbox.glob("live~*.db")
    assert sqlite3.connect(whole).execute("SELECT count(*) FROM rows").fetchone() == (4,)


def test_temporary_names_links_and_excluded_files_are_passed_over(field, caplog):
    left = ["take.mp4.part", "x.bag.active", "raw/1.dng", "day/debug.txt"]
    for name in [*left, "day/photo.jpg"]:
        field.put(name, 100)
    (field.outbox / "linked").symlink_to(field.inbox)
    changes = {"pairs.east.exclude": ["raw/", "debug*"]}
    assert "outbox/linked is passed over, as are all links" in check(field, changes)[0]
    do(transfer := field.start(changes), "relay")
    assert list(visible(field.inbox)) == ["day/photo.jpg"] and set(visible(field.outbox)) == {*left}
    (field.outbox / left[0]).rename(field.outbox / "take.mp4")
    do(transfer, "relay")
    assert visible(field.inbox)["take.mp4"] == field.sent[left[0]]
    assert caplog.text.count("all temporary names") == caplog.text.count("all links") == 1


def test_a_record_that_is_altered_to_say_delivered_is_not_believed(field):
    field.put("a", 3000)
    do(field.start(CARRY), "load")
    field.stop()
    records = field.store / "records"
    records.write_bytes(records.read_bytes().replace(b'"digest"', b'"delivered":true,"digest"'))
    do(transfer := field.start(CARRY), "load")
    assert visible(field.outbox) == field.sent
    trip(transfer)
    assert visible(field.inbox) == field.sent and field.is_emptied()


@pytest.mark.parametrize("is_delivered", [True, False])
def test_logs_that_are_rotated_on_their_way_arrive_once(field, is_delivered):
    logs = [field.put(name, 5000) for name in ("app.log.1", "app.log")]
    do(transfer := field.start(CARRY), "load")
    if is_delivered:
        do(transfer, "deliver")
    (field.outbox / "app.log.1").rename(field.outbox / "app.log.2")
    (field.outbox / "app.log").rename(field.outbox / "app.log.1")
    logs.append(field.put("app.log", 5000, seed=1))
    trip(transfer)
    assert sorted(content for content, _ in visible(field.inbox).values()) == sorted(logs)
    assert field.is_emptied()


def test_a_robot_that_comes_back_after_another_has_done_its_job_delivers_nothing(field):
    field.put("a", 3000)
    do(field.start(CARRY), "load")
    field.stop()
    other = field.start({"transfer.store": "other"})
    other.serve("east")
    wait_for(lambda: field.is_emptied() and field.is_tidy(), other)
    field.stop()
    (field.inbox / "a").unlink()
    do(transfer := field.start(CARRY), "deliver")
    field.put("b", 3000)
    trip(transfer)
    assert list(visible(field.inbox)) == ["b"] and not any(field.store.glob("cargo/*"))


def test_two_robots_at_once_deliver_each_file_once(field):
    for number in range(150):
        field.put(str(number), 1_000_000 if number % 50 == 0 else 2000)
    robots, taken = [field.start({"transfer.store": name}) for name in "ab"], {}
    for robot in robots:
        robot.serve("east")

    def take():
        for name, found in visible(field.inbox).items():
            assert taken.setdefault(name, found) is found
            (field.inbox / name).unlink()

    wait_for(lambda: take() or (field.is_emptied() and field.is_tidy()), robots[0])
    take()
    assert taken == field.sent


def test_a_file_that_is_put_there_again_is_sent_again(field):
    transfer = field.start(CARRY)
    for _ in range(2):
        field.put("a", 100, mtime=LONG_AGO)
        trip(transfer)
        assert visible(field.inbox) == field.sent and field.is_emptied()
        (field.inbox / "a").unlink()


def test_a_reader_that_waits_for_a_move_is_told(field):
    libc = ctypes.CDLL(None)
    with os.fdopen(libc.inotify_init1(os.O_NONBLOCK), "rb", buffering=0) as events:
        libc.inotify_add_watch(events.fileno(), bytes(field.inbox), IN_MOVED_TO)
        field.put("a.jpg", 100)
        do(field.start(), "relay")
        assert events.read(1000)[struct.calcsize("iIII") :].rstrip(b"\0") == b"a.jpg"


def test_a_file_from_before_1970_does_not_arrive_from_the_future(field, caplog):
    content = field.put("old", 100, mtime=-4 * 365 * 86_400)
    do(field.start(), "relay")
    assert visible(field.inbox) == {"old": (content, 0)} and field.is_emptied()
    assert "is dated 1970" in caplog.text


def test_new_settings_replace_the_old_ones_and_both_ends_keep_them(field):
    changes = CARRY | {"pairs.east.keep": True, "pairs.east.replace": True}
    (field.inbox / "station.conf").write_text("from the factory")
    transfer = field.start(changes)
    for seed, mtime in enumerate([LONG_AGO, LONG_AGO + 100, LONG_AGO + 50]):  # the last rolls back
        field.put("station.conf", 500, seed=seed, mtime=mtime)
        trip(transfer)
        do(transfer, "deliver")
        assert visible(field.inbox) == field.sent == visible(field.outbox)
    field.stop()
    (field.inbox / "station.conf").unlink()
    shutil.rmtree(field.store)
    trip(transfer := field.start(changes))
    time.sleep(0.3)
    assert not visible(field.inbox) and visible(field.outbox) == field.sent


@pytest.mark.parametrize(("room", "read_back"), [(100_000, False), (10**6, True)])
def test_a_part_that_is_spoilt_at_the_destination_is_found_by_reading_it_back(
    field, monkeypatch, room, read_back
):
    """A write that was resumed is always read back, and with the setting every other one too."""
    write, spoilt = Handle.write, []

    def write_badly(handle, data, offset):
        is_first = len(data) > 1000 and not spoilt
        spoilt.extend([offset] * is_first)
        return write(handle, bytes(len(data)) if is_first else data, offset)

    monkeypatch.setattr(Handle, "write", write_badly)
    monkeypatch.setattr("aorp_ros.radio.sftp.cargo.RETRY_S", 0.5)
    field.put("a", 150_000)
    transfer = field.start({"robot.storage_bits": 8 * room, "transfer.read_back": read_back})
    load_some(transfer, min(room, 150_000))
    do(transfer, "deliver")
    transfer.serve("east")
    wait_for(field.is_emptied, transfer)
    assert spoilt and visible(field.inbox) == field.sent

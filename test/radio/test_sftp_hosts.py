"""Real servers, cards and links that differ from OpenSSH on a fast link with a Linux disk."""

import os
import random
import subprocess

import pytest
from radio import hosts
from radio.field import check, do, load_some, visible, wait_for

from aorp_ros.errors import RadioError

REFUSING = "ForceCommand internal-sftp -P "


def contents(files):
    return {name: content for name, (content, _) in files.items()}


def carry_half_and_relay_the_rest(field):
    """The film's write is resumed, or begun again where that cannot be done."""
    for name, size in ("film", 5_000_000), ("day/photo.jpg", 3000), ("empty", 0):
        field.put(name, size)
    lines = check(field)
    transfer = field.start({"robot.storage_bits": 8 * 2_000_000})
    load_some(transfer, 2_000_000)
    do(transfer, "deliver")
    transfer.serve("east")
    wait_for(lambda: field.is_emptied() and not transfer.problems(), transfer)
    wait_for(lambda: contents(visible(field.inbox)) == contents(field.sent), transfer)
    return " ".join(lines)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr("aorp_ros.radio.sftp.cargo.RETRY_S", 0.3)


def test_dropbear_at_both_ends(field):
    for radio in ("camera", "server"):
        hosts.use_dropbear(field, radio)
    assert "cannot" not in carry_half_and_relay_the_rest(field)
    assert visible(field.inbox) == field.sent


@pytest.mark.parametrize("cache", ["off", "writes"])
def test_rclone_which_cannot_resume_or_empties_a_file_at_each_opening(field, cache):
    hosts.use_rclone(field, "camera", "--dir-cache-time=0")
    hosts.use_rclone(field, "server", f"--vfs-cache-mode={cache}", "--vfs-write-back=100ms")
    assert "cannot resume" in carry_half_and_relay_the_rest(field)


def test_a_host_that_refuses_times_syncing_and_the_atomic_rename(make_field):
    field = make_field(config=REFUSING + "setstat,fsetstat,fsync,posix-rename,statvfs")
    said = carry_half_and_relay_the_rest(field)
    assert all(lack in said for lack in ("set times", "cannot sync", "no atomic rename"))


def test_the_plain_rename_is_not_used_where_there_is_an_atomic_one(make_field):
    field = make_field(config=REFUSING + "rename")
    assert "cannot" not in carry_half_and_relay_the_rest(field)


@pytest.mark.parametrize(
    "requests", ["rename,posix-rename", "mkdir", "write", "remove", "read", "opendir"]
)
def test_the_check_fails_where_the_transfer_would(make_field, requests):
    field = make_field(config=REFUSING + requests)
    with pytest.raises(RadioError, match="Permission denied"):
        check(field)


def test_exfat_cards_get_other_names_for_those_that_they_cannot_hold(field, caplog):
    field.inbox = hosts.use_exfat(field, "server", field.inbox)
    names = ["2026-12-24T18:45:02.jpg", "2026-12-24T18_45_02.jpg", "a?/b", "Case", "case"]
    sent = [field.put(name, 2000) for name in names]
    check(field)
    do(transfer := field.start(), "relay")
    arrived = contents(visible(field.inbox))
    assert sorted(arrived.values()) == sorted(sent) and field.is_emptied()
    renamed = {row["renamed_from"]: row["path"][2:] for row in field.deliveries()}
    assert arrived[renamed[f"./{names[0]}"]] == sent[0] and arrived[renamed["./a?/b"]] == sent[2]
    assert caplog.text.count("cannot hold the name") == 1 and not transfer.problems()


def test_exfat_cards_at_both_ends(field):
    field.outbox = hosts.use_exfat(field, "camera", field.outbox)
    field.inbox = hosts.use_exfat(field, "server", field.inbox)
    carry_half_and_relay_the_rest(field)


def test_a_source_without_access_times_is_read_twice_and_a_forgery_is_found(field):
    hosts.run_at(field, "camera", "mount", "-t", "tmpfs", "-o", "noatime", "none", field.outbox)
    field.outbox = hosts.seen_by(field, "camera", field.outbox)
    assert "read twice" in check(field)[0]
    old = field.put("a", 50_000)
    transfer = field.start({"robot.storage_bits": 1e7})
    do(transfer, "load")
    do(transfer, "deliver")
    (field.outbox / "a").write_bytes(new := old[:600] + bytes(48_800) + old[-600:])
    os.utime(field.outbox / "a", (field.sent["a"][1],) * 2)
    transfer.serve("east")
    wait_for(field.is_emptied, transfer)
    assert sorted(contents(visible(field.inbox)).values()) == sorted([old, new])


def test_a_slow_link_with_a_long_round_trip(field):
    hosts.lengthen_link(field, "camera", 150e3, 0.4)
    field.put("a", 10_000)
    transfer = field.start()
    transfer.serve("east")
    wait_for(field.is_emptied, transfer)
    assert visible(field.inbox) == field.sent and not transfer.problems()


def test_logins_that_are_cut_at_the_edge_of_reach_do_not_pile_up_to_dropbears_limit(field):
    hosts.use_dropbear(field, "camera")
    field.put("a", 100)
    for lost in ("meta length > 200", "tcp flags rst"):  # all but a connection's first packets
        field.bed.run("camera", f"nft add rule inet links input {lost} drop")
    transfer = field.start({"transfer.timeout_s": 0.5})
    transfer.serve("east")
    wait_for(lambda: "the login was cut off, several times" in str(transfer.problems()), transfer)
    wait_for(lambda: hosts.connections(field, "camera") >= 5, transfer)
    field.bed.run("camera", "nft flush chain inet links input")
    wait_for(lambda: field.is_emptied() and not transfer.problems(), transfer)


def test_visits_leave_no_sessions_behind(field):
    transfer = field.start({"transfer.timeout_s": 0.5, "robot.storage_bits": 1e6})
    do(transfer, "load")
    wait_for(lambda: not hosts.connections(field, "camera"))  # it said goodbye
    transfer.serve("east", "load")
    for _ in range(3):
        wait_for(lambda: transfer.progress()["east"].backlog == 0, transfer)
        wait_for(lambda: hosts.connections(field, "camera") == 1)
        field.reach()
        wait_for(lambda: transfer.progress()["east"].backlog is None, transfer)
        field.reach("camera")
    transfer.serve_all(["east"])
    wait_for(lambda: not hosts.connections(field, "camera"))  # it leaves an idle host


def test_a_robot_whose_user_has_no_name(field, monkeypatch):
    def lacking(uid):
        raise KeyError(uid)

    for name in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.setenv(name, "")
    monkeypatch.setattr("pwd.getpwuid", lacking)
    with pytest.raises(RadioError, match=r"has no name.*radios\.camera\.address"):
        check(field, {f"radios.{name}.address": ip for name, ip in field.bed.addresses.items()})
    field.put("a", 100)
    do(field.start(), "relay")
    assert visible(field.inbox) == field.sent


def test_a_disk_that_is_smaller_than_the_storage_carries_what_fits(field):
    field.store.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=9m", "none", field.store], check=True)
    try:
        for number in range(20):
            field.put(str(number), 1_000_000)
        transfer = field.start({"robot.storage_bits": 8e9})
        for _ in range(2):
            transfer.serve("east", "load")
            wait_for(lambda: transfer.progress()["east"].carried > 7_500_000, transfer)
            wait_for(lambda: "less is carried than robot.storage" in str(transfer.problems()))
            do(transfer, "deliver")
        for job in ("load", "deliver", "load"):
            do(transfer, job)
        assert visible(field.inbox) == field.sent and field.is_emptied()
        assert not transfer.problems()
    finally:
        field.stop()
        subprocess.run(["umount", field.store], check=True)


def test_a_page_of_zeros_in_the_store_costs_only_the_files_on_it(field):
    for number in range(60):
        field.put(f"{number:02}", 10_000)
    do(field.start({"robot.storage_bits": 1e8}), "load")
    field.stop()
    for path in field.store / "records", random.Random(0).choice([*field.store.glob("cargo/*")]):
        with path.open("r+b") as stream:
            stream.seek(path.stat().st_size // 2)
            stream.write(bytes(4096))
    transfer = field.start({"robot.storage_bits": 1e8})
    do(transfer, "deliver")
    assert 40 <= len(visible(field.inbox)) < 60
    transfer.serve("east")
    wait_for(field.is_emptied, transfer)
    assert visible(field.inbox) == field.sent

"""What is wrong with a host is said by name, and the other pairs go on."""

import asyncssh
import pytest
from radio.field import check, visible, wait_for
from radio.hosts import run_at

from aorp_ros.errors import RadioError, StorageError


def test_the_check_says_what_is_wrong_with_each_address(field):
    assert len(check(field)) == 2
    assert not list(field.inbox.iterdir()) and not list(field.outbox.iterdir())
    stranger = asyncssh.generate_private_key("ssh-ed25519")
    stranger.write_private_key(field.folder / "stranger")
    camera, server = field.bed.addresses.values()
    (field.folder / "hosts").write_text(f"{camera} {stranger.export_public_key().decode()}")
    for changes, complaint in [
        ({"transfer.known_hosts": "hosts"}, r"(?s)camera .* has changed.*server .* is unknown"),
        ({"transfer.identity_file": "stranger"}, "camera .* login was refused"),
        ({"radios.server.address": f"{server}:23"}, "server .* nothing listens"),
        ({"pairs.east.inbox": f"{field.inbox}s"}, "server:.*inboxs .*No such file.*east.inbox"),
    ]:
        with pytest.raises(RadioError, match=complaint):
            check(field, changes | {"transfer.timeout_s": 60})
    field.reach("server")
    with pytest.raises(RadioError, match=r"camera .* does not answer"):
        check(field, {"transfer.timeout_s": 0.5})


def test_nothing_is_taken_from_a_host_with_an_unknown_key_until_it_is_known(field, monkeypatch):
    monkeypatch.setattr("aorp_ros.radio.sftp.host.REFUSAL_PAUSE_S", 0.2)
    field.put("a", 100)
    keys = field.bed.known_hosts.read_text()
    field.bed.known_hosts.write_text("")
    transfer = field.start({"robot.storage_bits": 1e6})
    transfer.serve_all(["east"])
    wait_for(lambda: len(transfer.problems()) == 2, transfer)
    assert "host key is unknown" in transfer.problems()[0]
    assert transfer.progress()["east"].loaded == 0
    field.bed.known_hosts.write_text(keys)
    wait_for(lambda: field.is_emptied() and not transfer.problems(), transfer)
    assert visible(field.inbox) == field.sent


def test_a_full_disk_and_missing_folders_are_named_while_another_pair_goes_on(field, monkeypatch):
    monkeypatch.setattr("aorp_ros.radio.sftp.cargo.RETRY_S", 0.3)
    folders = {name: field.folder / name for name in ("big", "small disk", "idle", "absent")}
    for name in ("big", "small disk", "idle"):
        folders[name].mkdir()
    content = field.put("film", 2_000_000)
    (field.outbox / "film").rename(folders["big"] / "film")
    del field.sent["film"]
    field.put("a", 100)
    run_at(
        field, "server", "mount", "-t", "tmpfs", "-o", "size=500k", "none", folders["small disk"]
    )
    transfer = field.start(
        field.pair("full", folders["big"], folders["small disk"])
        | field.pair("no_inbox", folders["idle"], folders["absent"])
        | field.pair("no_outbox", folders["absent"], field.inbox)
    )
    transfer.serve_all(["east", "full", "no_inbox", "no_outbox"])
    expected = ("film cannot be written, as the disk is full", "no_inbox.inbox", "no_outbox.outbox")
    wait_for(lambda: all(text in str(transfer.problems()) for text in expected), transfer)
    wait_for(field.is_emptied, transfer)
    assert visible(field.inbox) == field.sent and (folders["big"] / "film").exists()
    assert transfer.progress()["no_outbox"].backlog is None

    run_at(field, "server", "mount", "-o", "remount,size=5m", folders["small disk"])
    wait_for(lambda: not (folders["big"] / "film").exists(), transfer)
    seen_by_server = f"/proc/{field.bed.servers['server'].pid}/root{folders['small disk']}/film"
    assert (field.folder / seen_by_server).read_bytes() == content


def test_a_pair_whose_inbox_is_missing_does_not_keep_the_store_from_the_others(field):
    field.put("stuck", 5000)
    other = field.folder / "other"
    other.mkdir()
    (field.outbox / "stuck").rename(other / "stuck")
    field.put("a", 3000)
    changes = {"robot.storage_bits": 8 * 5000} | field.pair("west", other, field.folder / "absent")
    transfer = field.start(changes)
    with pytest.raises(StorageError, match="End the other transfer"):
        field.start(changes)
    transfer.serve("west", "load")
    wait_for(lambda: transfer.progress()["west"].carried == 5000, transfer)
    transfer.serve("west", "deliver")
    wait_for(transfer.problems, transfer)
    transfer.serve("east", "load")
    wait_for(lambda: transfer.progress()["east"].carried == 3000, transfer)
    assert transfer.progress()["west"].carried == 0 and (other / "stuck").exists()


def test_a_file_that_cannot_be_removed_is_reported_and_not_sent_twice(make_field, monkeypatch):
    monkeypatch.setattr("aorp_ros.radio.sftp.cargo.RETRY_S", 0.05)
    field = make_field(config="ForceCommand internal-sftp -P remove")
    field.put("a", 100)
    transfer = field.start()
    transfer.serve("east")
    wait_for(lambda: "outbox/a cannot be removed (Permission denied)" in str(transfer.problems()))
    field.put("b", 100)
    wait_for(lambda: "1 more files" in str(transfer.problems()), transfer)
    assert visible(field.inbox) == field.sent == visible(field.outbox)

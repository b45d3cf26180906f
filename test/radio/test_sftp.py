"""The built-in transfer against real OpenSSH servers that allow nothing but SFTP."""

import os
import shutil
import time

import pytest
from radio.field import CARRY, LONG_AGO, do, load_some, size_of, visible, wait_for

FORGERIES = "is rewritten with its times and ends", "is renamed over with its times and ends"
ODD_NAMES = (
    "day one/a/b/notes.txt",
    "=1+1",
    "-rf *?[x]",
    'line\nbreak, "quoted"',
    "back\\slash",
    "Überblick 地図.jpg",
    os.fsdecode(b"latin-\xe9"),
    "n" * 255,
)


def test_a_relay_moves_every_kind_of_file_and_nothing_else(field):
    for name in ODD_NAMES:
        field.put(name, 700)
    for size in (0, 1, 1024, 1025, 32768, 32769, 3_000_000):
        field.put(f"sizes/{size}", size)
    secret = field.folder / "secret"
    secret.mkdir()
    (secret / "key").write_text("private")
    (field.outbox / "to a folder").symlink_to(secret)
    (field.outbox / "to a file").symlink_to(secret / "key")
    (field.outbox / ".unfinished").write_text("half")
    (field.outbox / "empty folder").mkdir()
    os.mkfifo(field.outbox / "pipe")

    transfer = field.start()
    time.sleep(0.3)
    assert not list(field.inbox.iterdir()) and transfer.progress()["east"].backlog is None
    do(transfer, "relay")

    assert visible(field.inbox) == field.sent and (field.inbox / "empty folder").is_dir()
    left = {name for _, _, names in os.walk(field.outbox) for name in names}
    assert left == {"to a file", ".unfinished", "pipe"} and (secret / "key").exists()
    done, total = transfer.progress()["east"], sum(len(data) for data, _ in field.sent.values())
    assert (done.loaded, done.delivered, done.files) == (total, total, len(field.sent))
    rows = {row["path"]: row for row in field.deliveries()}
    assert len(rows) == len(field.sent) and {"./=1+1", "./latin-\\xe9"} <= set(rows)
    assert rows["./=1+1"]["bytes"] == "700"
    waited_s = float(rows["./=1+1"]["time"]) - field.sent["=1+1"][1]
    assert float(rows["./=1+1"]["wait_s"]) == pytest.approx(waited_s, abs=30)
    transfer.serve("east")
    wait_for(field.is_tidy, transfer)
    assert not transfer.problems()


def test_a_file_larger_than_the_store_goes_in_parts_and_the_small_ones_pass_it(field):
    field.put("huge", 2_500_000)
    field.put("small", 1000)
    field.put("empty", 0)
    changes, trips = {"robot.storage_bits": 8 * 1_000_000}, 0
    while "huge" not in visible(field.inbox):
        transfer = field.start(changes)
        load_some(transfer, min(1_000_000, 2_500_000 - field.staged_bytes()))
        assert transfer.progress()["east"].carried <= 1_000_000
        field.stop()
        assert sum(map(size_of, field.store.rglob("*"))) < 1_300_000
        transfer = field.start(changes)
        do(transfer, "deliver")
        field.stop()
        trips += 1
        assert {"small", "empty"} <= set(visible(field.inbox))
        assert (field.outbox / "huge").exists()
    do(field.start(changes), "load")
    assert trips == 3 and visible(field.inbox) == field.sent and field.is_emptied()


def test_a_delivered_file_is_not_sent_again_after_its_reader_took_it_and_the_store_was_lost(field):
    field.put("a", 5000)
    transfer = field.start(CARRY)
    do(transfer, "load")
    do(transfer, "deliver")
    field.stop()
    (field.inbox / "a").unlink()
    shutil.rmtree(field.store)
    transfer = field.start(CARRY)
    for job in ("load", "deliver", "load"):
        do(transfer, job)
    assert not visible(field.inbox) and field.is_emptied()


def test_a_receipt_of_format_1_is_honoured(field):
    """Its name is stored on users' hosts, so it must never change."""
    field.put("day one/delivered.jpg", 300)
    key = "6b3d7e03896ba4fb36db3936f7bf8be830ff62682585849a"
    (field.inbox / f".aorp-6d1acecc/{key}.done").mkdir(parents=True)
    do(field.start(), "relay")
    assert not visible(field.inbox) and field.is_emptied()


@pytest.mark.parametrize("change", ["grows", "is replaced", "keeps its size and time", *FORGERIES])
@pytest.mark.parametrize("moment", ["half way", "after its delivery"])
def test_a_file_that_changes_is_neither_mixed_nor_deleted_unsent(field, change, moment):
    old = field.put("log.bin", 300_000, mtime=LONG_AGO)
    room = 100_000 if moment == "half way" else 1_000_000
    transfer = field.start({"robot.storage_bits": 8 * room})
    load_some(transfer, min(room, len(old)))
    do(transfer, "deliver")
    if change == "grows":
        new = old + b"more"
        with (field.outbox / "log.bin").open("ab") as stream:
            stream.write(b"more")
        os.utime(field.outbox / "log.bin", (LONG_AGO + 5,) * 2)
    elif change in FORGERIES:
        path, new = field.outbox / "log.bin", old[:600] + bytes(len(old) - 1200) + old[-600:]
        time.sleep(1.1)  # within the second of a read, no time can show it
        before, draft = path.stat(), field.outbox / (".draft" if "renamed" in change else "log.bin")
        draft.write_bytes(new)
        os.utime(draft, ns=(before.st_atime_ns, before.st_mtime_ns))
        draft.replace(path)
    else:
        new = field.put("log.bin", 300_000, seed=1, mtime=LONG_AGO + (change == "is replaced"))
    transfer.serve("east")
    wait_for(lambda: field.is_emptied() and field.is_tidy(), transfer)
    arrived = [content for _, (content, _) in sorted(visible(field.inbox).items())]
    assert arrived == ([new] if moment == "half way" or change == "grows" else [old, new])


def test_a_file_is_left_alone_while_it_is_being_written(field):
    transfer = field.start({"transfer.settle_s": 3600})
    (field.outbox / "recording").write_text("so far")
    field.put("finished", 10)
    do(transfer, "relay")
    assert visible(field.inbox) == field.sent and (field.outbox / "recording").exists()


def test_a_removal_that_was_cut_short_is_finished_or_undone(field):
    field.put("day/delivered", 100)
    transfer = field.start(CARRY)
    do(transfer, "load")
    do(transfer, "deliver")
    field.put("day/unsent", 100)
    leaving = field.outbox / "day/.aorp-leaving"
    leaving.mkdir()
    for name in ("delivered", "unsent"):
        (field.outbox / "day" / name).rename(leaving / name)
    transfer.serve("east")
    wait_for(lambda: field.is_emptied() and not leaving.exists(), transfer)
    assert visible(field.inbox) == field.sent


def test_nothing_in_the_inbox_is_overwritten_or_followed(field):
    outside = field.folder / "outside"
    outside.mkdir()
    contents = {name: field.put(name, 100) for name in ("a.jpg", "link", "same", "folder/b")}
    (field.inbox / "a.jpg").write_bytes(bytes(100))
    os.utime(field.inbox / "a.jpg", (field.sent["a.jpg"][1],) * 2)
    shutil.copy2(field.outbox / "same", field.inbox)
    (field.inbox / "link").symlink_to(outside / "target")
    (field.inbox / "folder").symlink_to(outside)
    transfer = field.start()
    do(transfer, "relay")

    assert not list(outside.iterdir()) and (field.inbox / "a.jpg").read_bytes() == bytes(100)
    assert [path.read_bytes() for path in field.inbox.glob("a~*.jpg")] == [contents["a.jpg"]]
    assert [path.read_bytes() for path in field.inbox.glob("link~*")] == [contents["link"]]
    assert len(list(field.inbox.glob("same*"))) == 1
    assert list(visible(field.outbox)) == ["folder/b"]
    assert "inbox/folder is a link or a file" in transfer.problems()[0]


def test_a_damaged_store_costs_only_another_trip(field, caplog):
    content = field.put("a", 20_000)
    do(field.start(CARRY), "load")
    field.stop()
    (cargo,) = field.store.glob("cargo/*")
    cargo.write_bytes(cargo.read_bytes().replace(content[-50:], bytes(50)))
    transfer = field.start(CARRY)
    do(transfer, "deliver")
    assert not visible(field.inbox) and "damaged" in transfer.problems()[0]
    field.stop()
    (field.store / "records").write_bytes(b"no records" * 500)
    do(field.start(CARRY), "relay")
    assert visible(field.inbox) == field.sent and "is damaged" in caplog.text

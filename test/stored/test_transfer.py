"""Stores, logs and inboxes as each format left them. They must keep opening, so never edit them.

`folders.txt` lists an inbox's empty folders, which git does not keep.
"""

import csv
import random
import shutil
from pathlib import Path

import pytest
from radio.conftest import field, make_field  # noqa: F401
from radio.field import CARRY, do, visible
from radio.hosts import run_at

from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.file import File
from aorp_ros.radio.sftp.store import Store

SAMPLES = Path(__file__).parent


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES / "transfer_1", tmp_path / "store")


def test_a_store_of_format_1_still_has_what_was_on_board(folder):
    for _ in range(2):  # as it is, and once it has been converted
        store = Store(folder, 1000, ["east"])
        cargo = store.cargo["east"]
        carried, half = cargo.files.values()
        assert (carried.is_whole, half.to_read, store.room) == (True, 500, 0)
        for file in (carried, half):
            content = random.Random(file.path + b"\0").randbytes(file.size)
            assert cargo.piece(file, 0, 1000) == content[: file.read.offset]
        store.close()


def test_a_log_of_format_1_goes_on_where_it_stopped(folder):
    DeliveryLog(folder, 10**6).add("east", File(b"a:b", 1, 0), b"a_b")
    rows = csv.DictReader((folder / "deliveries.csv").read_text().splitlines())
    assert [(row["format"], row["number"], row["path"], row["renamed_from"]) for row in rows] == [
        ("1", "1", "./day one/delivered.jpg", None),
        ("2", "2", "./a_b", "./a:b"),
    ]


@pytest.mark.parametrize("sample", ["transfer_1_under_way", "transfer_2"])
def test_a_transfer_that_was_under_way_is_carried_on(field, sample):  # noqa: F811
    """One file had been delivered and read, one was half sent, and one was on board."""
    for name, size in ("day one/delivered.jpg", 300), ("half sent.bag", 3000), ("carried.txt", 700):
        field.put(name, size)
    shutil.copytree(SAMPLES / sample, field.folder, dirs_exist_ok=True)
    for name in (SAMPLES / sample / "folders.txt").read_text().splitlines():
        (field.inbox / name).mkdir(parents=True)
    (field.inbox / "day one/delivered.jpg").unlink()
    del field.sent["day one/delivered.jpg"]
    run_at(field, "server", "mount", "--bind", field.inbox, "/srv")

    transfer = field.start(CARRY | {"pairs.east.inbox": "/srv"})
    do(transfer, "deliver")
    assert visible(field.inbox) == field.sent and transfer.progress()["east"].delivered == 1700
    do(transfer, "relay")
    assert visible(field.inbox) == field.sent and field.is_emptied()
    assert sorted(row["path"] for row in field.deliveries()) == [
        "./carried.txt",
        "./day one/delivered.jpg",
        "./half sent.bag",
    ]

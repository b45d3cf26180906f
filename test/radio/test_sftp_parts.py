"""The parts of the built-in transfer that need no server."""

import asyncio
import csv
import random
import struct
import zlib
from itertools import pairwise
from operator import attrgetter
from types import SimpleNamespace

import asyncssh
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ros.disk import full_disk

from aorp_ros.errors import AorpError, ScenarioError, StorageError
from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.digest import NOTHING
from aorp_ros.radio.sftp.ends import End, ends_of
from aorp_ros.radio.sftp.file import File, next_files
from aorp_ros.radio.sftp.host import Address
from aorp_ros.radio.sftp.names import portable
from aorp_ros.radio.sftp.outbox import Outbox
from aorp_ros.radio.sftp.session import Attributes, Session
from aorp_ros.radio.sftp.store import Store
from aorp_ros.scenario.loading import build_scenario

LEFT = attrgetter("size")
BACK = {"source": "b", "destination": "a", "outbox": "in", "inbox": "out", "rate_bps": 1}


def files_of(sizes):
    return [File(b"%d" % age, size, age) for age, size in enumerate(sizes)]


def test_the_oldest_goes_first_but_much_smaller_ones_pass_it():
    files = files_of([10**9, 9 * 10**8, 10**7, 5000, 0, 9 * 10**6])
    assert [file.size for file in next_files(files, LEFT, 10**6)] == [10**9, 10**7, 5000, 0]


@given(st.lists(st.integers(0, 10**7)), st.integers(1, 10**6))
def test_the_oldest_is_always_served_and_no_two_large_ones_of_a_size(sizes, share):
    files = files_of(sizes)
    chosen = list(next_files(files, LEFT, share))
    large = [file.size for file in chosen if file.size > share]
    assert chosen[:1] == files[:1] and all(a >= 8 * b for a, b in pairwise(large))


@given(st.integers(1, 20_000), st.lists(st.integers(0, 20_000)), st.integers(0, 10**6))
def test_a_digest_follows_every_byte_and_not_the_pieces(size, cuts, place):
    content, hashed = random.Random(size).randbytes(size), NOTHING
    for start, end in pairwise(sorted({0, size, *(cut % size for cut in cuts)})):
        hashed = hashed.plus(content[start:end], size)
    other = bytearray(content)
    other[place % size] ^= 1
    assert hashed.digest == NOTHING.plus(content, size).digest != NOTHING.plus(other, size).digest


@given(st.lists(st.binary(min_size=1, max_size=255), min_size=2, max_size=2, unique=True))
def test_portable_names_suit_windows_and_stay_different(names):
    first, second = (portable(name).decode() for name in names)
    assert first != second and not set(first) & set('"*:<>?\\|\0\n')
    assert not any(name.endswith((".", " ")) or len(name) > 255 for name in first.split("/"))


def test_a_server_cannot_name_a_file_outside_its_outbox():
    async def scandir(_path):
        for name in (b"..", b"../up", b"/etc/passwd", b"a/../../b", b"a\0b", b"", b"good"):
            yield name, Attributes(permissions=0o100644)

    def note(_place, path, _attributes):
        found.append(path)

    found, end = [], End(SimpleNamespace(radio="a"), "key", "out")
    asyncio.run(Outbox(SimpleNamespace(scandir=scandir), end).walk(note))
    assert found == [b"good"]


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("camera.local", Address("camera.local")),
        (" pi@192.0.2.7:2222 ", Address("192.0.2.7", 2222, "pi")),
        ("Ann@[2001:db8::7]", Address("2001:db8::7", 22, "Ann")),
        *((bad, None) for bad in ("pi@", "a:/srv", "a:0", "a:99999", "pi:pw@a", "ssh://a", "a b")),
    ],
)
def test_an_address_is_read_or_refused(text, address):
    if address:
        assert Address.parse(text, "key") == address
    else:
        with pytest.raises(ScenarioError, match="key is not an address"):
            Address.parse(text, "key")


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"radios.b.address": None, "pairs.p.inbox": None}, "set radios.b.address, pairs.p.inbox"),
        ({"radios.b.address": "a", "pairs.p.inbox": "~/out/in"}, "inbox lies in pairs.p.outbox"),
        ({f"pairs.q.{key}": value for key, value in BACK.items()}, "round in a circle"),
        ({"transfer.identity_file": "hosts"}, "identity_file: .*hosts is not a usable private key"),
        ({"transfer.known_hosts": "absent"}, "known_hosts: .*absent cannot be read"),
    ],
)
def test_a_scenario_that_cannot_move_files_is_refused_at_once(tmp_path, changes, complaint):
    asyncssh.generate_private_key("ssh-ed25519").write_private_key(tmp_path / "key")
    (tmp_path / "hosts").write_text("")
    values = {"link.threshold_dbm": -70, "pairs.p.rate_bps": 1, "pairs.p.outbox": "out"}
    values |= {"pairs.p.source": "a", "pairs.p.destination": "b", "pairs.p.inbox": "in"}
    values |= {"transfer.identity_file": "key", "transfer.known_hosts": "hosts"}
    for x, name in enumerate("ab"):
        values |= {f"radios.{name}.position": [x, 0], f"radios.{name}.address": name}
    values = {key: value for key, value in (values | changes).items() if value is not None}
    with pytest.raises(AorpError, match=complaint):
        ends_of(build_scenario(values, source=tmp_path / "site.yaml"))


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_log_keeps_to_its_bound_and_says_what_it_dropped(tmp_path, caplog):
    for file in files_of(range(60)):
        DeliveryLog(tmp_path, 4000).add("east", file, file.path)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 4000
    rows = rows_of(tmp_path / "deliveries.old.csv") + rows_of(tmp_path / "deliveries.csv")
    first = int(rows[0]["number"])
    assert [int(row["number"]) for row in rows] == list(range(first, 61))
    dropped = f"up to number {first - 1} were dropped"
    assert dropped in caplog.messages[-2]
    warned = f"up to number {first - 1} are now in"
    assert warned in caplog.text.partition(dropped)[0], "no warning while they could be saved"


def test_rows_wait_for_a_full_disk_and_those_that_never_fit_are_counted(tmp_path, caplog):
    log, files, path = DeliveryLog(tmp_path, 10**5), files_of(range(5)), tmp_path / "deliveries.csv"
    log.add("east", files[0], b"0")
    before = path.read_bytes()
    with full_disk(len(before) + 40):
        log.add("east", files[1], b"1")
        log.add("east", files[2], b"2")
    assert "cannot be logged" in log.problem
    assert path.read_bytes() == before
    log.flush()
    assert log.problem is None
    assert [row["path"] for row in rows_of(path)] == ["./0", "./1", "./2"]
    with full_disk(path.stat().st_size):
        log.add("east", files[3], b"3")
        log.add("east", files[4], b"4")
        log.close()
    assert "lacks 2 deliveries" in caplog.text


def test_names_stay_text_and_a_crash_neither_repeats_nor_spoils_a_row(tmp_path):
    first, second = files_of([1, 2])
    DeliveryLog(tmp_path, 10**5).add("=cmd", first, b'@SUM(A1)\r\n,"x"\xff')
    with (tmp_path / "deliveries.csv").open("a") as stream:
        stream.write("1,2,17")
    log = DeliveryLog(tmp_path, 10**5)
    log.add("=cmd", first, b"again")
    log.add("007", second, b"1e5")
    names = [(row["pair"], row["path"]) for row in rows_of(tmp_path / "deliveries.csv")]
    assert names == [("'=cmd", './@SUM(A1)\\r\\n,"x"\\xff'), (None, None), ("'007", "./1e5")]


def test_a_store_of_a_later_release_is_left_alone(tmp_path):
    line = b'["format",3]'
    (tmp_path / "records").write_bytes(records := b"%08x %s\n" % (zlib.crc32(line), line))
    with pytest.raises(StorageError, match="format 3"):
        Store(tmp_path, 100, ["east"])
    assert (tmp_path / "records").read_bytes() == records


def test_the_records_do_not_grow_with_the_files_that_have_gone(tmp_path):
    store = Store(tmp_path, 100, ["east"])
    cargo = store.cargo["east"]
    for file in files_of([1] * 10_000):
        cargo.add(file)
        cargo.load(file, b"x", in_transit=False)
        store.commit()
        cargo.forget(file)
    size = (tmp_path / "records").stat().st_size
    store.close()
    assert size < 1_100_000 and not any(tmp_path.glob("cargo/*"))


@given(st.sampled_from([0, 2, *range(101, 106), 201]), st.binary(max_size=60), st.integers(0, 70))
def test_a_servers_answer_is_read_or_ends_the_session_however_it_is_cut_up(kind, body, cut):
    async def outcome(pieces):
        session = Session()
        session._channel = SimpleNamespace(abort=int, is_closing=lambda: True)
        answer = session.lstat(b"a")
        for piece in pieces:
            session.data_received(piece, None)
        assert answer.done() or kind == 2  # the server's greeting answers nothing
        session.connection_lost(None)
        assert answer.exception() is None or isinstance(answer.exception(), asyncssh.SFTPError)
        return repr(answer.exception() or answer.result())

    packet = struct.pack(">IBI", len(body) + 5, kind, 1) + body
    assert asyncio.run(outcome([packet])) == asyncio.run(outcome([packet[:cut], packet[cut:]]))

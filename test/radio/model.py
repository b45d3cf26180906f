"""Two robots that run the real transfer between hosts in memory, among writers and readers."""

import asyncio
import re
import shutil
from collections import Counter

from asyncssh import FXF_CREAT
from radio.model_host import START, Disk, ModelHost

from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.ends import End
from aorp_ros.radio.sftp.pair import PairTransfer
from aorp_ros.radio.sftp.pairing import Pairing
from aorp_ros.radio.sftp.remote import CREATE
from aorp_ros.radio.sftp.store import Store
from aorp_ros.scenario.sections.radios import Pair
from aorp_ros.scenario.sections.transfer import TransferSettings

QUIET_S = 12.0


class Robot:
    def __init__(self, site, folder, capacity):
        self.site, self.folder, self.capacity, self.notices = site, folder, capacity, []
        self.hosts = [
            ModelHost(radio, disk, site.chance)
            for radio, disk in (("camera", site.source), ("server", site.destination))
        ]
        self.transfer = None

    def start(self, job="any"):
        site = self.site
        store = self.store = Store(self.folder, self.capacity, ["east"])
        log = DeliveryLog(self.folder, 10**6)
        pairing = Pairing("east", site.pair, site.settings, store, log, self.notices.append)
        ends = End(self.hosts[0], "outbox", "out"), End(self.hosts[1], "inbox", "in")
        self.transfer = PairTransfer(pairing, ends, lambda: store.room)
        self.transfer.job = job
        self._tasks = [asyncio.create_task(each) for each in (self.transfer.run(), self._commit())]

    async def kill(self):
        """Nothing more is saved or sent."""
        assert not any(task.done() and task.result() for task in self._tasks)
        assert not re.search(r"east: \w+\(", str(self.transfer.problems())), "it has crashed"
        self.store._journal.append = self.store._journal.rewrite = lambda _: None
        for host in self.hosts:
            host.drop()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self.store.close()
        self.transfer = None

    def reach(self, *radios):
        for host in self.hosts:
            host.set_link(host.radio in radios)

    def damage(self):
        """Flip a bit, zero a page, cut a file short, or lose everything."""
        chance = self.site.chance
        paths = [self.folder / "records", *sorted(self.folder.glob("cargo/*"))[:1]]
        if chance.random() < 0.25:
            shutil.rmtree(self.folder)
        elif (path := chance.choice(paths)).exists() and (data := bytearray(path.read_bytes())):
            at = chance.randrange(len(data))
            flipped = bytes([data[at] ^ 1 << chance.randrange(8)])
            spoilt = chance.choice([flipped, bytes(len(data[at : at + 4096])), b""])
            path.write_bytes(data[:at] + spoilt + (data[at + len(spoilt) :] if spoilt else b""))

    async def _commit(self):
        while True:
            await asyncio.sleep(0.3)
            self.store.commit()


class Site:
    """`versions` and `lines` are what has been written, and `published` what got a name."""

    def __init__(self, chance, source_quirks=(), destination_quirks=(), settings=None, **pair):
        self.chance = chance
        self.source, self.destination = Disk(set(source_quirks)), Disk(set(destination_quirks))
        self.pair = Pair(rate_bps=1, **pair)
        self.settings = TransferSettings(**{"quiet_s": QUIET_S} | (settings or {}))
        for disk, path in (
            (self.source, b"out"),
            (self.source, b"out/day"),
            (self.destination, b"in"),
        ):
            disk.mkdir(path)
        self.versions, self.lines, self.logs, self.taken = {}, [], {}, []
        self.excused, self.published, self.may_repeat = set(), Counter(), False
        self.destination.on_rename.append(self._note)

    def _note(self, path, node):
        if node.entries is None and b"/." not in path:
            self.published[node.data] += 1

    def write(self, path, content, mtime=None):
        """As a careful writer does. What it replaces is no longer the transfer's to keep."""
        disk = self.source
        if old := disk.find(b"out/" + path):
            self.excused.add(old.data)
        disk.write(disk.open(b"out/.draft", CREATE), content, 0)
        if mtime:
            disk.utime(b"out/.draft", (mtime, mtime))
        disk.rename(b"out/.draft", b"out/" + path)
        self.versions[content] = path

    def put(self, path, size, is_old=True):
        content = b"%d " % len(self.versions) + self.chance.randbytes(size)
        self.write(path, content, is_old and START - 10**6 + len(self.versions))
        return content

    def log(self, path):
        """It keeps its file open, unless that has been idle for most of the quiet time."""
        now = asyncio.get_event_loop().time()
        node, last = self.logs.get(path, (None, 0))
        if node is None or now - last > QUIET_S - 3:
            node = self.source.open(b"out/" + path, FXF_CREAT)
        self.lines.append(b"<line %d%s>" % (len(self.lines), b"." * self.chance.choice([0, 9000])))
        self.source.write(node, self.lines[-1], len(node.data))
        self.logs[path] = node, now

    def outbox(self):
        return {path[4:]: node.data for path, node in self.source.files(b"out")}

    def inbox(self):
        files = self.destination.files(b"in")
        return {path[3:]: node.data for path, node in files if b"/." not in path}

    def take(self, hidden_too=False):
        for path, _ in list(self.destination.files(b"in")):
            if b"/." not in path:
                self.taken.append(self.destination.unlink(path).data)
            elif hidden_too:
                self.destination.unlink(path)
                # After that nobody can know whether a reader has had the files of that batch.
                self.may_repeat |= path.endswith(b"decoy.part")

    def check_nothing_is_lost(self, at_source=True):
        copies = {
            *self.inbox().values(),
            *self.taken,
            *(self.outbox().values() if at_source else ()),
        }
        if self.pair.replace:
            copies |= set(self.published)
        for content, path in self.versions.items():
            assert content in copies or content in self.excused, f"{path} is lost"
        text = b"".join(copy for copy in copies if copy.startswith(b"<line"))
        for line in self.lines:
            assert line in text, f"{line[:12]} is lost"


async def until(condition, patience_s=200):
    for _ in range(2 * patience_s):
        if condition():
            return True
        await asyncio.sleep(0.5)
    return False

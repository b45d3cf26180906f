"""Two real SSH servers, a scenario that names them, and ways to judge what has arrived."""

import csv
import json
import os
import random
import time

from aorp_ros.radio.sftp.check import check_hosts
from aorp_ros.radio.sftp.transfer import SftpTransfer
from aorp_ros.radio.testbed import Testbed
from aorp_ros.scenario.loading import load_scenario

PATIENCE_S = 120
LONG_AGO = 1_700_000_000
CARRY = {"robot.storage_bits": 8 * 10_000_000}


class Field:
    """The hosts are `camera` and `server`, and the pair between them is `east`."""

    def __init__(self, folder, rate_bps=200e6, **config):
        self.folder, self.bed = folder, Testbed(folder / "keys")
        self.outbox, self.inbox, self.store = folder / "outbox", folder / "inbox", folder / "store"
        self.outbox.mkdir()
        self.inbox.mkdir()
        self.sent = {}
        self._transfers = []
        self.values = {
            "link.threshold_dbm": -70,
            "transfer.identity_file": str(self.bed.identity_file),
            "transfer.known_hosts": str(self.bed.known_hosts),
            **self.pair("east", self.outbox, self.inbox),
        }
        for x, radio in enumerate(("camera", "server")):
            self.values[f"radios.{radio}.position"] = [x, 0]
            self.values[f"radios.{radio}.address"] = self.bed.add_host(radio, rate_bps, **config)

    @staticmethod
    def pair(name, outbox, inbox):
        values = {"source": "camera", "destination": "server", "rate_bps": 1000}
        values |= {"outbox": str(outbox), "inbox": str(inbox)}
        return {f"pairs.{name}.{key}": value for key, value in values.items()}

    def scenario(self, changes=None):
        path = self.folder / "scenario.yaml"
        path.write_text(json.dumps({"/**": {"ros__parameters": self.values | (changes or {})}}))
        return path

    def start(self, changes=None):
        with self.bed.inside():
            self._transfers.append(SftpTransfer(load_scenario(self.scenario(changes))))
        return self._transfers[-1]

    def stop(self):
        while self._transfers:
            self._transfers.pop().close()

    def close(self):
        self.stop()
        self.bed.close()

    def reach(self, *radios):
        for radio in sorted(self.bed.addresses, key=radios.__contains__):
            self.bed.set_link(radio, radio in radios)

    def put(self, name, size, *, seed=0, mtime=None):
        """Write a file as a well-behaved source does, and expect it in the inbox."""
        content = random.Random(os.fsencode(name) + bytes([seed])).randbytes(size)
        mtime = mtime or LONG_AGO + len(self.sent)
        draft = self.outbox / ".draft"
        draft.write_bytes(content)
        os.utime(draft, (mtime, mtime))
        (self.outbox / name).parent.mkdir(parents=True, exist_ok=True)
        draft.replace(self.outbox / name)
        self.sent[name] = content, mtime
        return content

    def staged_bytes(self):
        return sum(size_of(path) for path in self.inbox.glob(".aorp-*/*.part"))

    def deliveries(self):
        with (self.store / "deliveries.csv").open(newline="") as log:
            return list(csv.DictReader(log))

    def is_tidy(self):
        """Whether no part and no receipt is left in the inbox."""
        patterns = "*.part", "*.done", "receipts/*"
        return not any(any(self.inbox.glob(f".aorp-*/{pattern}")) for pattern in patterns)

    def is_emptied(self):
        """Also of files that are on their way out."""
        return not any(files for _, _, files in os.walk(self.outbox))


def do(transfer, job, pair="east"):
    """Serve until the job is done, by the signs that the executive goes by."""

    def is_done():
        done = transfer.progress()[pair]
        return (job == "deliver" or done.backlog == 0) and (job == "load" or not done.carried)

    transfer.serve(pair, job)
    wait_for(is_done, transfer)
    transfer.serve(None)
    time.sleep(0.1)


def load_some(transfer, least_bytes):
    transfer.serve("east", "load")
    wait_for(lambda: transfer.progress()["east"].carried >= least_bytes, transfer)
    transfer.serve(None)


def check(field, changes=None):
    with field.bed.inside():
        return check_hosts(load_scenario(field.scenario(changes)))


def size_of(path):
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def visible(folder):
    """The content and time of each file that a reader of `folder` sees."""
    found = {}
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (folder / root / name for name in names if not name.startswith(".")):
            found[str(path.relative_to(folder))] = path.read_bytes(), path.stat().st_mtime
    return found


def wait_for(condition, transfer=None):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        state = transfer and (transfer.progress(), transfer.problems())
        assert time.monotonic() < deadline, state
        time.sleep(0.02)
    return result

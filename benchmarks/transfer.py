"""The built-in transfer beside rsync, on the same shaped links. Needs root."""

import argparse
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from aorp_ros.radio.sftp.transfer import SftpTransfer
from aorp_ros.radio.testbed import Testbed, why_no_testbed
from aorp_ros.ros.transfer_demo import run_transfer_demo
from aorp_ros.scenario.loading import load_scenario

RATE_BPS = 40e6
ROUND_TRIP_S = 0.004
LONG_AGO = 1_700_000_000


class Site:
    """A source and a destination that also allow commands, which rsync needs."""

    def __init__(self, folder: Path, rate_bps: float) -> None:
        self.folder, self.bed = folder, Testbed(folder / "keys")
        self.outbox, self.inbox, self.store = (folder / name for name in ("out", "in", "store"))
        self.logins = [self.bed.add_host(name, rate_bps, "") for name in ("source", "destination")]
        self.port = 22

    def fill(self, count: int, size: int) -> None:
        for folder in (self.outbox, self.inbox, self.store):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        block = os.urandom(min(size, 10**6))
        for number in range(count):
            with (self.outbox / f"{number:06}.bin").open("wb") as stream:
                stream.writelines([block] * (size // len(block)))
            os.utime(stream.name, (LONG_AGO, LONG_AGO))
        self.count = count

    def scenario(self) -> Path:
        pair = {"source": "a", "destination": "b", "rate_bps": 1}
        values = {
            "link.threshold_dbm": -70,
            "robot.storage_bits": 1e12,
            "pairs.p": pair | {"outbox": str(self.outbox), "inbox": str(self.inbox)},
            "transfer.identity_file": str(self.bed.identity_file),
            "transfer.known_hosts": str(self.bed.known_hosts),
        }
        for x, (name, login) in enumerate(zip("ab", self.logins, strict=True)):
            values[f"radios.{name}"] = {"position": [x, 0], "address": f"{login}:{self.port}"}
        (self.folder / "site.yaml").write_text(json.dumps({"/**": {"ros__parameters": values}}))
        return self.folder / "site.yaml"

    def ssh_options(self) -> list[str]:
        options = f"-oPort={self.port} -oUserKnownHostsFile={self.bed.known_hosts} -oBatchMode=yes"
        return ["-Fnone", f"-i{self.bed.identity_file}", *options.split()]

    def is_done(self) -> bool:
        with os.scandir(self.outbox) as entries:
            return next(entries, None) is None

    def close(self) -> None:
        self.bed.close()


@contextmanager
def new_site(rate_bps: float = RATE_BPS) -> Iterator[Site]:
    with tempfile.TemporaryDirectory() as folder, closing(Site(Path(folder), rate_bps)) as site:  # noqa: SIM117
        with site.bed.inside():
            yield site


def wait_for(condition: Callable[[], object], seconds: float = 3600) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("The transfer did not finish.")
        time.sleep(0.02)


def built_in(site: Site, jobs: tuple[str, ...]) -> None:
    with closing(SftpTransfer(load_scenario(site.scenario()))) as transfer:
        for job in jobs:
            transfer.serve("p", job)
            if job == "deliver":
                wait_for(lambda: not transfer.progress()["p"].carried)
            else:
                wait_for(lambda: transfer.progress()["p"].backlog == 0)


def with_rsync(site: Site) -> None:
    """The same job: times are kept, the destination syncs, and the source is emptied."""
    source, destination = site.logins
    rsync = ["rsync", "-rt", "--remove-source-files", "-e", " ".join(["ssh", *site.ssh_options()])]
    subprocess.run([*rsync, f"{source}:{site.outbox}/", site.store], check=True)
    subprocess.run([*rsync, "--fsync", f"{site.store}/", f"{destination}:{site.inbox}"], check=True)


TOOLS: dict[str, Callable[[Site], None]] = {
    "carried": lambda site: built_in(site, ("load", "deliver", "load")),
    "relayed": lambda site: built_in(site, ("relay",)),
    "rsync": with_rsync,
}


def add_delay(site: Site) -> None:
    """Put a delaying proxy before each sshd, as not every kernel has netem."""
    site.port = 2222
    for name, address in site.bed.addresses.items():
        with site.bed.inside(name):
            command = [sys.executable, Path(__file__).with_name("delay.py"), address]
            proxy = subprocess.Popen([*command, str(ROUND_TRIP_S / 2)], stdout=subprocess.PIPE)
        site.bed.servers[f"{name} proxy"] = proxy
        proxy.stdout.readline()


def race(site: Site, case: str, count: int, size: int) -> dict[str, float]:
    seconds = {}
    for name, tool in TOOLS.items():
        site.fill(count, size)
        began = time.monotonic()
        tool(site)
        seconds[name] = time.monotonic() - began
        assert site.is_done() and len(list(site.inbox.glob("*.bin"))) == count
    print(f"| {case} | " + " | ".join(f"{s:.1f} s" for s in seconds.values()) + " |", flush=True)
    return seconds


def speed() -> None:
    print("| From source to destination at 40 Mb/s and 4 ms | " + " | ".join(TOOLS) + " |")
    print("|---" * (len(TOOLS) + 1) + "|")
    with new_site() as site:
        add_delay(site)
        large = race(site, "One file of 50 MB", 1, 50 * 10**6)
        small = race(site, "2,000 files of 10 kB", 2000, 10_000)
    print()
    for way in ("carried", "relayed"):
        share, ratio = large["rsync"] / large[way], small[way] / small["rsync"]
        print(f"Large file, {way}: {share:.0%} of rsync's speed{missed(share >= 0.9)}.")
        print(f"Small files, {way}: {ratio:.2f} times rsync's time{missed(ratio <= 1.3)}.")


def recovery() -> None:
    """Cuts of either link, shorter and longer than the time-out."""
    noticed, resumed, chance = [], [], random.Random(0)
    with new_site() as site:
        site.fill(1, 200 * 10**6)
        with closing(SftpTransfer(load_scenario(site.scenario()))) as transfer:
            transfer.serve("p")
            for number in range(12):
                host, length_s = ("source", "destination")[number % 2], chance.uniform(0.5, 8)
                time.sleep(1)
                site.bed.set_link(host, False)
                cut_at, address = time.monotonic(), site.bed.addresses[host]
                while (elapsed_s := time.monotonic() - cut_at) < length_s:
                    if address not in site.bed.run("", "ss -tn state established"):
                        noticed.append(elapsed_s)
                        time.sleep(length_s - elapsed_s)
                    time.sleep(0.1)
                before = transfer.progress()["p"].delivered
                site.bed.set_link(host, True)
                back_at = time.monotonic()
                wait_for(lambda before=before: transfer.progress()["p"].delivered > before)
                resumed.append(time.monotonic() - back_at)
    print(
        f"\nIn 12 cuts a dead link was noticed within {max(noticed):.1f} s, and bytes arrived "
        f"again within {max(resumed):.1f} s of its return{missed(max(resumed) < 2)}."
    )


def contacts() -> None:
    """The test of short contacts, kills and a lost store, with the machine to itself."""
    test = "test/radio/test_sftp_contacts.py"
    command = [sys.executable, "-m", "pytest", "-s", test, "-k", "300_small"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    count = int(printed.partition("emptied in contact ")[2].partition(".")[0])
    print(f"\n50 MB and 300 small files took {count} contacts{missed(count <= 20)}.", flush=True)


def memory() -> None:
    """The peak of `aorp transfer`, which loads everything before it meets the destination."""
    for case, count, size in (("One file of 2 GB", 1, 2 * 10**9), ("100,000 files", 10**5, 100)):
        with new_site(4e9) as site:
            site.fill(count, size)
            site.bed.set_link("destination", False)
            command = [sys.executable, "-m", "aorp_ros", "transfer", site.scenario()]
            with subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            ) as robot:
                try:
                    all_on_board = f"{count * size / 1e6:,.1f} MB on board"
                    next(line for line in robot.stderr if all_on_board in line)
                    threading.Thread(target=robot.stderr.read, daemon=True).start()
                    site.bed.set_link("destination", True)
                    wait_for(lambda site=site: time.sleep(1) or site.is_done())
                    status = Path(f"/proc/{robot.pid}/status").read_text()
                finally:
                    robot.terminate()
            assert sum(path.stat().st_size for path in site.inbox.glob("*.bin")) == count * size
        peak_mb = int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
        print(f"\n{case}: at most {peak_mb:.0f} MB of memory{missed(peak_mb < 200)}.", flush=True)


def demo() -> None:
    with tempfile.TemporaryDirectory() as folder:
        outcome = run_transfer_demo(Path(folder), 150)
    ratio = outcome.wait_s / outcome.planned_wait_s
    print(
        f"\nIn `aorp transfer-demo` {outcome.files} files waited {outcome.wait_s:.1f} s, against a "
        f"planned {outcome.planned_wait_s:.1f} s{missed(abs(ratio - 1) <= 0.25)}."
    )


def missed(is_met: bool) -> str:
    return "" if is_met else " (MISSED)"


def main() -> None:
    parts = {part.__name__: part for part in (speed, recovery, contacts, demo, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    names = parser.parse_args().parts or parts
    if lacking := why_no_testbed() or (not shutil.which("rsync") and "rsync"):
        print(f"Skipped: this benchmark needs {lacking}.")
        return
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()

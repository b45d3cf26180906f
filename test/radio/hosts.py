"""Other real servers, cards and links than the testbed's own, for a `Field`."""

import fcntl
import os
import select
import shutil
import struct
import subprocess
import threading
import time
from collections import deque
from pathlib import Path

import pytest
from radio.field import wait_for

PORT = 2200
TUNSETIFF, IFF_TUN_NO_PI = 0x400454CA, 0x1001
TUNNEL = "198.51.100.1", "198.51.100.2"


def need(*programs):
    for program in programs:
        if not (
            Path(program).exists() or shutil.which(program, path=f"{os.environ['PATH']}:/sbin")
        ):
            pytest.skip(f"{program} is not installed: `.ci/run` lists the packages")


def beside_sshd(field, radio):
    """The start of a command that shares the mounts of a host's sshd, and ends with it."""
    spaces = f"/proc/{field.bed.servers[radio].pid}/ns"
    return [
        "nsenter",
        f"--mount={spaces}/mnt",
        f"--pid={spaces}/pid_for_children",
        f"--net={spaces}/net",
    ]


def run_at(field, radio, *command):
    subprocess.run(
        [*beside_sshd(field, radio), *map(str, command)], check=True, capture_output=True
    )


def seen_by(field, radio, path):
    """A path among the host's own mounts."""
    return Path(f"/proc/{field.bed.servers[radio].pid}/root{path}")


def use_dropbear(field, radio):
    """It reads only the user's own authorized_keys, so the host gets a home of its own."""
    need("dropbear", "/usr/lib/sftp-server")
    home = field.folder / f"{radio} home"
    (home / ".ssh").mkdir(parents=True, mode=0o700)
    shutil.copy(field.bed.identity_file.with_suffix(".pub"), home / ".ssh/authorized_keys")
    made = subprocess.check_output(["dropbearkey", "-t", "ed25519", "-f", home / "key"], text=True)
    key = next(line for line in made.splitlines() if line.startswith("ssh-"))
    run_at(field, radio, "mount", "--bind", home, Path.home())
    _serve(field, radio, key, ["dropbear", "-FEs", "-p", PORT, "-r", Path.home() / "key"])


def use_rclone(field, radio, *options):
    need("rclone")
    key, public = next(field.folder.glob("keys/*/host_key")), field.bed.identity_file
    command = ["rclone", "serve", "sftp", "/", "--config=", f"--addr=:{PORT}", f"--key={key}"]
    command += [f"--authorized-keys={public}.pub", f"--cache-dir={field.folder}/{radio} cache"]
    _serve(field, radio, key.with_suffix(".pub").read_text(), [*command, *options])


def use_exfat(field, radio, folder):
    """Returns where this process sees the card."""
    need("mkfs.exfat", "mount.exfat-fuse", "/dev/fuse", "/dev/loop-control")
    image = field.folder / f"{radio}.img"
    with image.open("wb") as stream:
        stream.truncate(64 * 2**20)
    run_at(field, radio, "mkfs.exfat", image)
    device = subprocess.check_output(["losetup", "--find", "--show", image], text=True).strip()
    try:
        run_at(field, radio, "mount.exfat-fuse", device, folder)
    finally:
        subprocess.run(["losetup", "--detach", device], check=True)  # once it is unmounted
    return seen_by(field, radio, folder)


def lengthen_link(field, radio, rate_bps, round_trip_s):
    """Reach a host through a tunnel that delays every packet, as not every kernel has netem."""
    need("/dev/net/tun")
    bed, ends = field.bed, []
    for side, own in zip(("", radio), TUNNEL, strict=True):
        with bed.inside(side):
            ends.append(os.open("/dev/net/tun", os.O_RDWR))
            fcntl.ioctl(ends[-1], TUNSETIFF, struct.pack("16sH", b"far", IFF_TUN_NO_PI))
        bed.run(side, f"ip address add {own}/30 dev far")
        bed.run(side, "ip link set far up")
    bed.run("", f"ip route add {bed.addresses[radio]}/32 dev far")
    server = bed.servers[radio]

    def pass_on():
        """Both directions share the air, as on a radio."""
        packets, free_at = deque(), 0.0
        while server.poll() is None:
            wait_s = max(packets[0][0] - time.monotonic(), 0) if packets else 0.1
            for end in select.select(ends, [], [], wait_s)[0]:
                packet = os.read(end, 2000)
                free_at = max(free_at, time.monotonic()) + 8 * len(packet) / rate_bps
                packets.append((free_at + round_trip_s / 2, ends[end == ends[0]], packet))
            while packets and packets[0][0] <= time.monotonic():
                os.write(*packets.popleft()[1:])
        for end in ends:
            os.close(end)

    threading.Thread(target=pass_on, daemon=True).start()


def connections(field, radio):
    """How many the host believes that it has."""
    return len(field.bed.run(radio, "ss -Htn state established").splitlines())


def _serve(field, radio, key, command):
    bed, address = field.bed, field.bed.addresses[radio]
    with (field.folder / f"{radio}.log").open("wb") as log:
        line = [*beside_sshd(field, radio), *map(str, command)]
        bed.servers[f"{radio} too"] = subprocess.Popen(line, stdout=log, stderr=log)
    with bed.known_hosts.open("a") as known_hosts:
        known_hosts.write(f"[{address}]:{PORT} {key.strip()}\n")
    field.values[f"radios.{radio}.address"] += f":{PORT}"
    wait_for(lambda: f":{PORT}" in bed.run(radio, "ss -Htln"))

"""The hosts and folders that a scenario names, checked before anything connects."""

import posixpath
from dataclasses import dataclass
from pathlib import Path

import asyncssh

from aorp_ros.errors import ScenarioError
from aorp_ros.radio.sftp.host import Address, Host, Login, read_known_hosts
from aorp_ros.scenario.schema import Scenario

USUAL_KEYS = ("id_ed25519", "id_ecdsa", "id_rsa")


@dataclass(frozen=True)
class End:
    """One end of a pair: a `folder` on a host, which the scenario gives under `key`."""

    host: Host
    key: str
    folder: str

    def __str__(self) -> str:
        return f"{self.host.address.host}:{self.host.address.port}:{self.folder}"


def ends_of(scenario: Scenario) -> dict[str, tuple[End, End]]:
    """The source and the destination of each pair, but for disabled ones that name no folders."""
    pairs = {name: pair for name, pair in scenario.pairs.items() if pair.enabled or pair.outbox}
    radios = {radio: scenario.radios[radio] for pair in pairs.values() for radio in pair.radios}
    missing = [f"radios.{name}.address" for name, radio in radios.items() if not radio.address]
    for name, pair in pairs.items():
        needed = ("source", "destination", "outbox", "inbox")
        missing += [f"pairs.{name}.{key}" for key in needed if not getattr(pair, key)]
    if missing:
        raise ScenarioError(
            f"{scenario.source}: to move files, set {', '.join(missing)}. "
            "The transfer node can run your own transfer.command instead."
        )
    addresses = {
        name: Address.parse(radio.address or "", f"{scenario.source}: radios.{name}.address")
        for name, radio in radios.items()
    }
    login = _login(scenario)
    hosts = {name: Host(name, address, login) for name, address in addresses.items()}
    ends = {
        name: (
            End(hosts[pair.radios[0]], f"pairs.{name}.outbox", _tidy(pair.outbox)),
            End(hosts[pair.radios[1]], f"pairs.{name}.inbox", _tidy(pair.inbox)),
        )
        for name, pair in pairs.items()
    }
    for source, destination in ends.values():
        for other in [destination, *(each for each, _ in ends.values() if each is not source)]:
            if _lies_in(other, source):
                raise ScenarioError(
                    f"{scenario.source}: {other.key} lies in {source.key} on the same host. "
                    "Give each a folder of its own."
                )
    _refuse_circles(list(ends.values()), scenario)
    return ends


def _refuse_circles(ends: list[tuple[End, End]], scenario: Scenario) -> None:
    """Two copies of a file that came round would each be the proof for removing the other."""
    while leading_on := [
        (source, destination)
        for source, destination in ends
        if any(_lies_in(destination, other) for other, _ in ends)
    ]:
        if len(leading_on) == len(ends):
            keys = ", ".join(destination.key for _, destination in ends)
            raise ScenarioError(
                f"{scenario.source}: files would go round in a circle through {keys}, as each lies "
                "in an outbox. Give each direction folders of its own."
            )
        ends = leading_on


def _tidy(folder: str | None) -> str:
    """SFTP starts in the user's home, and knows no tilde."""
    assert folder
    return posixpath.normpath("." + folder[1:] if folder[:2] in ("~", "~/") else folder)


def _lies_in(inner: End, outer: End) -> bool:
    is_same_host = inner.host.address == outer.host.address
    is_same_root = posixpath.isabs(inner.folder) == posixpath.isabs(outer.folder)
    return is_same_host and is_same_root and Path(inner.folder).is_relative_to(outer.folder)


def _login(scenario: Scenario) -> Login:
    settings = scenario.transfer
    known_hosts = scenario.resolve(settings.known_hosts)
    read_known_hosts(known_hosts)
    usual = [scenario.resolve(f"~/.ssh/{name}") for name in USUAL_KEYS]
    path = next((path for path in usual if path.exists()), usual[0])
    if settings.identity_file:
        path = scenario.resolve(settings.identity_file)
    try:
        keys = asyncssh.load_keypairs([asyncssh.read_private_key(path)])
    except (OSError, ValueError) as error:
        raise ScenarioError(
            f"{scenario.source}: transfer.identity_file: {path} is not a usable private key "
            f"({getattr(error, 'strerror', error)}). Make one with `ssh-keygen -N ''`."
        ) from error
    return Login(list(keys), known_hosts, settings.timeout_s)

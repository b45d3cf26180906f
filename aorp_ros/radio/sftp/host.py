"""The connection to one radio's SSH server, which comes and goes with the radio."""

import asyncio
import contextlib
import getpass
import os
import socket
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import asyncssh

from aorp_ros.errors import RadioError, ScenarioError
from aorp_ros.radio.sftp.session import Session
from aorp_ros.radio.sftp.tcp import end_stale, open_link, set_timeout, state_of

# GCM first: it costs asyncssh much less for each packet than its default does.
CIPHERS = "^aes128-gcm@openssh.com"
KNOCKS_IN_A_TIMEOUT = 6
LONGEST_ROUND_TRIP_S = 2.0
STALE_PATIENCE_S = 0.2
MOST_CUTS = 10
WATCH_S = 0.1
REFUSAL_PAUSE_S = 5.0
LONGEST_PAUSE = 6  # times that
# At the edge of reach a login or two is often cut, which is no cause for a report.
CUT_LOGINS = 4
HUNG_S = 30.0


@dataclass(frozen=True)
class Address:
    """Where an SSH server listens. Without a user, it is the one that runs this program."""

    host: str
    port: int = 22
    user: str | None = None

    @classmethod
    def parse(cls, text: str, key: str) -> "Address":
        """Read `user@host:port`. An error names the scenario's `key`."""
        with contextlib.suppress(ValueError):
            url = urlsplit(f"ssh://{text.strip()}")
            is_plain = url.netloc == text.strip() and url.password is None and url.port != 0
            if url.hostname and is_plain and " " not in url.netloc and url.hostname.encode("idna"):
                return cls(url.hostname, url.port or 22, url.username or None)
        raise ScenarioError(
            f"{key} is not an address. Write it as in pi@192.0.2.7:22 or pi@[2001:db8::7], "
            "without a password or a folder. The user and the port are optional."
        )


@dataclass(frozen=True)
class Login:
    """What the robot shows to every host, and how it knows them."""

    keys: list[asyncssh.SSHKeyPair]
    known_hosts: Path
    timeout_s: float
    """A link that acknowledges nothing for this long is dead, unless it is a slow one."""


class Host:
    """`sftp` is the present session. `problem` says why a host that answers cannot be used.

    `silence` says why the last attempt to reach it failed, or is None if it did not.
    """

    def __init__(self, radio: str, address: Address, login: Login) -> None:
        self.radio, self.address = radio, address
        self.sftp: Session | None = None
        self.problem: str | None = None
        self.silence: str | None = None
        self.desk_lock = asyncio.Lock()
        """Pairs that share an inbox take turns, where robots must take its desk from each other."""
        self._login = login
        self._spacing_s = login.timeout_s / KNOCKS_IN_A_TIMEOUT
        self._link: socket.socket | None = None
        self._contact: asyncio.Task[None] | None = None
        self._connection: asyncssh.SSHClientConnection | None = None
        self._wanted_at, self._failed_logins = 0.0, 0
        self._cut: deque[tuple[Any, Any, int]] = deque(maxlen=MOST_CUTS)

    def __str__(self) -> str:
        return f"{self.radio} ({self.address.host}:{self.address.port})"

    def reach(self) -> Session | None:
        """The session, if there is one. Otherwise an attempt to connect is under way.

        The session ends soon after the last call, while the host can still hear the goodbye.
        """
        self._wanted_at = time.monotonic()
        if self._contact is None or self._contact.done():
            self._contact = asyncio.create_task(self._keep_contact())
        return self.sftp

    def drop(self) -> None:
        """End the session at once. The requests under way fail as if the link had died."""
        if self._connection is not None:
            self._connection.abort()
        self.sftp = self._connection = self._link = None

    async def connect(self, link: socket.socket) -> None:
        """Log in over `link` and set `sftp`. Raises `RadioError` if refused, `OSError` if cut."""
        set_timeout(link, self._login.timeout_s)
        try:
            self._connection = await asyncssh.connect(
                self.address.host,
                self.address.port,
                sock=link,
                config=None,
                agent_path=None,
                client_keys=self._login.keys,
                known_hosts=read_known_hosts(self._login.known_hosts),
                preferred_auth="publickey",
                encryption_algs=CIPHERS,
                compression_algs=["none"],
                login_timeout=HUNG_S,
                username=self._user(),
            )
            self.sftp = await asyncio.wait_for(Session.start(self._connection), HUNG_S)
        except asyncio.TimeoutError as error:
            raise TimeoutError("the login timed out") from error
        except asyncssh.Error as error:
            was_cut = self._connection is not None and self._connection.is_closed()
            if was_cut or isinstance(error, asyncssh.ConnectionLost):
                raise ConnectionAbortedError("the login was cut off") from error
            raise RadioError(f"{self}: {self._explain(error)}") from error

    async def knock(self) -> socket.socket:
        """A TCP connection to the server. Raises `RadioError` if refused, `OSError` if unheard."""
        host, port = self.address.host, self.address.port
        try:
            patience_s = max(self._login.timeout_s, LONGEST_ROUND_TRIP_S)
            return await open_link(host, port, self._spacing_s, patience_s)
        except ConnectionRefusedError as error:
            raise RadioError(
                f"{self}: nothing listens on that port. "
                f"Start its SSH server, or correct radios.{self.radio}.address."
            ) from error

    def is_faltering(self) -> bool:
        """Whether no packet has come for a moment, though not yet for the whole time-out."""
        if self._link is None:
            return True
        data_s, acknowledgement_s, round_trip_s = state_of(self._link)
        return min(data_s, acknowledgement_s) > self._spacing_s + round_trip_s

    async def _keep_contact(self) -> None:
        """One attempt, and the pause after it."""
        next_at = time.monotonic() + self._spacing_s
        try:
            link = await self.knock()
        except RadioError as error:
            self.problem = str(error)
        except OSError as error:  # out of reach, which is the usual state
            self.silence = error.strerror or str(error)
        else:
            self.silence = None
            next_at += await self._use(link)
        await asyncio.sleep(next_at - time.monotonic())

    async def _use(self, link: socket.socket) -> float:
        """Returns the seconds to pause, since servers ban those who fail too often."""
        patience_s = STALE_PATIENCE_S + 2 * state_of(link).round_trip_s
        ending = asyncio.create_task(self._end_stale(list(self._cut), patience_s))
        try:
            self._cut.append((link.getsockname(), link.getpeername(), link.family))
            self._failed_logins += 1
            await self.connect(link)
            self.problem, self._link, self._failed_logins = None, link, 0
            await self._watch(link)
        except OSError as error:
            if self._failed_logins >= CUT_LOGINS:
                self.problem = (
                    f"{self} answers, but {error}, several times running. The link may be too "
                    "weak, or its server may limit logins (MaxStartups, PerSourcePenalties)."
                )
            return REFUSAL_PAUSE_S * min(max(self._failed_logins - CUT_LOGINS, 0) / CUT_LOGINS, 1)
        except Exception as error:  # whatever it is, it must not pass in silence
            self.problem = str(error) if isinstance(error, RadioError) else f"{self}: {error!r}"
            return REFUSAL_PAUSE_S * min(self._failed_logins, LONGEST_PAUSE)
        finally:
            if self._connection is None:
                link.close()
            self.drop()
            await ending
        return 0.0

    async def _end_stale(self, cut: list[tuple[Any, Any, int]], patience_s: float) -> None:
        """One at a time, since each may count against the server's limit of logins."""
        for each in cut:
            if await end_stale(*each, patience_s) and each in self._cut:
                self._cut.remove(each)

    async def _watch(self, link: socket.socket) -> None:
        """Return when the session has ended or is not wanted, or its server seems to hang."""
        assert self.sftp is not None
        closed = self.sftp.ended
        unwanted = 0  # counted in looks, so that a stalled process does not hang up
        while not closed.done() and state_of(link).data_s < HUNG_S and unwanted < 2:
            wanted_at = self._wanted_at
            set_timeout(link, self._login.timeout_s)
            await asyncio.wait([closed], timeout=WATCH_S)
            unwanted = unwanted + 1 if wanted_at == self._wanted_at else 0
        if self._cut and not (closed.done() or self.is_faltering()):
            self._cut.pop()

    def _user(self) -> str:
        try:
            local = getpass.getuser()
        except (KeyError, OSError):
            if not self.address.user:
                raise RadioError(
                    f"{self}: this program's user has no name, so there is none to log in with. "
                    f"Give one in radios.{self.radio}.address, as in pi@{self.address.host}."
                ) from None
            local = os.environ["LOGNAME"] = str(os.getuid())  # asyncssh insists on a local name
        return self.address.user or local

    def _explain(self, error: asyncssh.Error) -> str:
        host, port, known_hosts = self.address.host, self.address.port, self._login.known_hosts
        if isinstance(error, asyncssh.HostKeyNotVerifiable):
            if any(read_known_hosts(known_hosts).match(host, "", port)):
                return (
                    f"its host key has changed from the one in {known_hosts}. Another machine may "
                    "be posing as it. If it was reinstalled, replace its line in that file."
                )
            return (
                f"its host key is unknown. On a network that you trust, run "
                f"`ssh-keyscan -p {port} {host} >> {known_hosts}`."
            )
        if isinstance(error, asyncssh.PermissionDenied):
            return (
                f"the login was refused. Check the user in radios.{self.radio}.address, and add "
                "the public key of transfer.identity_file to that user's authorized_keys."
            )
        return f"no SFTP session could be started ({error.reason!r}). Try `sftp` to it by hand."


def read_known_hosts(path: Path) -> asyncssh.SSHKnownHosts:
    """The hosts' keys. The file is read for each login, so it can be mended on a running robot."""
    try:
        return asyncssh.import_known_hosts(path.read_text("utf-8-sig", errors="replace"))
    except (OSError, ValueError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise RadioError(
            f"transfer.known_hosts: {path} cannot be read ({cause}). Make it with `ssh-keyscan`."
        ) from error

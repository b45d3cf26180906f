"""What the work at a pair's two ends shares: its settings, its cargo and what it has to report."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from aorp_ros.errors import AorpError
from aorp_ros.radio.sftp.cargo import Cargo
from aorp_ros.radio.sftp.delivery_log import DeliveryLog
from aorp_ros.radio.sftp.store import Store
from aorp_ros.scenario.sections.radios import Pair
from aorp_ros.scenario.sections.transfer import TransferSettings

log = logging.getLogger(__name__)


@dataclass
class Pairing:
    """`troubles` is by subject, and is replaced at each change since other threads read it."""

    name: str
    pair: Pair
    settings: TransferSettings
    store: Store
    deliveries: DeliveryLog
    tell: Callable[[str], object] = log.warning
    troubles: dict[str, str] = field(default_factory=dict)
    _said: set[str] = field(default_factory=set)

    @property
    def cargo(self) -> Cargo:
        """This pair's."""
        return self.store.cargo[self.name]

    def say_once(self, subject: str, text: str) -> None:
        """Tell the user something that holds no file up."""
        if subject not in self._said:
            self._said.add(subject)
            self.tell(text)

    def report(self, subject: str, text: str | None) -> None:
        """Set what is wrong with `subject`, or clear it."""
        if self.troubles.get(subject) != text:
            others = {key: value for key, value in self.troubles.items() if key != subject}
            self.troubles = others | {subject: text} if text else others

    def report_error(self, subject: str, error: Exception) -> None:
        """As `report`."""
        is_ours = isinstance(error, AorpError)
        self.report(subject, str(error) if is_ours else f"{self.name}: {error!r}")

    def problems(self) -> list[str]:
        """What is wrong now, or was at the last contact."""
        reasons = [reason for _, reason in list(self.cargo.failures.values()) if reason]
        more = f" {len(reasons) - 1:,} more files failed." if len(reasons) > 1 else ""
        return [*self.troubles.values(), *(reason + more for reason in reasons[:1])]

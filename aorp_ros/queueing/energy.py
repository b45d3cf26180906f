"""Mean power (Theorem 5), from which the energy of a stage follows (Theorem 4)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PowerDraw:
    """Driving takes `motion_force_n` watts for each m/s, and `motion_w` more at any speed.

    `relaying_w` is drawn while data moves, and `hover_w` all the time.
    """

    motion_force_n: float = 0.0
    motion_w: float = 0.0
    relaying_w: float = 0.0
    hover_w: float = 0.0

    @property
    def is_drawn(self) -> bool:
        """Whether anything takes power."""
        return any((self.motion_force_n, self.motion_w, self.relaying_w, self.hover_w))

    def moving_w(self, speed: float) -> float:
        """The watts that driving at `speed` m/s adds."""
        return self.motion_force_n * speed + self.motion_w

    def mean_w(self, speed: float, relaying_share: float, driving_share: float) -> float:
        """The mean watts, given the shares of time spent relaying and driving at `speed` m/s."""
        return (
            self.moving_w(speed) * driving_share + self.relaying_w * relaying_share + self.hover_w
        )

"""What work was done. No limit depends on it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Effort:
    chains: int = 1
    moves: int = 0
    solver: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    cpu_seconds: float = 0

    @property
    def haste(self) -> float:
        """What two chains do in some iterations, more chains do in fewer, up to a point."""
        return min(max(self.chains, 2), 16) / 2

    def shortened(self, iterations: int) -> int:
        return int(iterations / self.haste)

"""What work was done. No limit depends on it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Effort:
    chains: int = 1
    moves: int = 0
    solver: str | None = None
    details: dict[str, Any] = field(default_factory=dict)

    def shortened(self, iterations: int) -> int:
        """What two chains do in so many iterations, more chains do in fewer, up to a point."""
        return iterations * 2 // min(max(self.chains, 2), 16)

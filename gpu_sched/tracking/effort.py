"""What work was done. No limit depends on it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Effort:
    chains: int = 1
    moves: int = 0
    solver: str | None = None
    details: dict[str, Any] = field(default_factory=dict)

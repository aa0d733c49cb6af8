"""How a shop sets the local search for one problem."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from gpu_sched.devices.base import Kernel
from gpu_sched.encoding.problem import LONGEST_MOVED_BLOCK
from gpu_sched_kernels.records import Settings

ITERATION_STEPS = 20_000_000
"""Lane steps in one iteration: milliseconds, so that limits hold and no watchdog fires."""
NEVER = 1 << 30
_OF_WHOLE_KICKS = {
    "kick_least",
    "kick_most",
    "kick_reach",
    "temperature",
    "return_after",
    "restart_after",
}


class SearchConfig(NamedTuple):
    kernel: Kernel
    search: Any
    settings: Settings
    kept_words: int
    """What the search keeps between rounds, besides its orders."""
    steps: int
    """Roughly the lane steps of the shortest round."""
    nanoseconds: float
    """A fixed, rough guess at those on a CPU, to size other work against."""
    is_light: bool = False
    useful_lanes: int = 1
    """How wide a block its sweeps can employ."""
    migration: Kernel | None = None
    """For the engine. The launches of other searches may also end in mid-iteration."""
    merges: bool = False
    """Whether a migration merges pieces of orders, where others copy or cross them."""
    is_large: bool = False
    """Whether a kick changes so little of the order that chains gain in different places."""
    for_chains: Callable[[Settings, int], None] | None = None
    """It changes the settings to suit so many chains that migrate."""
    chosen: Mapping[str, int] = MappingProxyType({})
    """The settings that the user gave."""


def with_choices(config: SearchConfig, chosen: Mapping[str, int]) -> SearchConfig:
    """A user who sets the kicks gets only such kicks, and each stands or falls as a whole."""
    settings = config.settings
    if settings.far_kicks and chosen.keys() & _OF_WHOLE_KICKS:
        settings = settings.replace(far_kicks=0, restart_after=NEVER)
    settings = settings.replace(**chosen)
    settings.walks *= not chosen.keys() & {"kick_least", "kick_most", "kick_reach"}
    settings.kick_most = max(settings.kick_most, settings.kick_least)
    if settings.movers:
        settings.longest_block = min(settings.longest_block, LONGEST_MOVED_BLOCK)
    return config._replace(settings=settings, chosen=chosen)

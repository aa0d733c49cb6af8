"""When chains migrate, and who with. It depends on their number, and never on the device."""

from gpu_sched.search.config import SearchConfig

_NANOSECONDS_FOR_ALL, _LEAST_NANOSECONDS = 48e6, 2e6
"""Between migrations. More chains have more to share, but a migration must not cost much."""
_LEAST_TO_MERGE, _LEAST_TO_CROSS = 2, 6
"""Iterations. A crossing needs a few to descend before it is judged."""
_MERGING_ISLAND, _CROSSING_ISLAND = 8, 36
_FEW_CHAINS = 4


def with_migrations(config: SearchConfig, chains: int) -> SearchConfig:
    if not config.migration or chains == 1:
        return config
    settings, merges = config.settings.replace(), config.merges
    wanted = max(_NANOSECONDS_FOR_ALL / chains, _LEAST_NANOSECONDS) / config.nanoseconds
    period = max(int(wanted), _LEAST_TO_MERGE if merges else _LEAST_TO_CROSS)
    # A small instance is soon searched through. A few chains then do more by staying apart.
    stay_apart = chains < _FEW_CHAINS and not config.is_large
    settings.meet_every = config.chosen.get("meet_every", 0 if stay_apart else period)
    islands = -(-chains // (_MERGING_ISLAND if merges else _CROSSING_ISLAND))
    islands = max(islands, 2 if merges and chains >= _FEW_CHAINS else 1)
    if settings.meet_every:
        settings.island = min(chains, config.chosen.get("island", -(-chains // islands)))
    if settings.far_kicks:
        settings.restart_after = max(1, settings.restart_after // settings.island)
    return config._replace(settings=settings)

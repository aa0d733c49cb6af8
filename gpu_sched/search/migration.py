"""When chains migrate, and who with. It depends on their number, and never on the device."""

from gpu_sched.search.config import SearchConfig
from gpu_sched.search.settings import MIGRATION


def with_migrations(config: SearchConfig, chains: int) -> SearchConfig:
    if not config.migration or chains == 1:
        return config
    settings, merges = config.settings.replace(), config.merges
    wanted = max(MIGRATION.period_of_all / chains, MIGRATION.least_period) / config.nanoseconds
    period = max(int(wanted), MIGRATION.least_to_merge if merges else MIGRATION.least_to_cross)
    stay_apart = chains < MIGRATION.few_chains and not config.is_large
    settings.meet_every = 0 if stay_apart else period
    if config.for_chains:
        config.for_chains(settings, chains)
    settings.meet_every = config.chosen.get("meet_every", settings.meet_every)
    islands = -(-chains // (MIGRATION.merging_island if merges else MIGRATION.crossing_island))
    islands = max(islands, 2 if merges and chains >= MIGRATION.few_chains else 1)
    if settings.meet_every:
        settings.island = min(chains, config.chosen.get("island", -(-chains // islands)))
    if settings.far_kicks:
        settings.restart_after = max(1, settings.restart_after // settings.island)
    return config._replace(settings=settings)

"""When chains meet, and who with. It depends on their number, and never on the device."""

from gpu_sched.search.config import Recipe

_NANOSECONDS_FOR_ALL, _LEAST_NANOSECONDS = 48e6, 2e6
"""Between meetings. More chains have more to share, but a meeting must not cost much."""
_LEAST_TO_MERGE, _LEAST_TO_CROSS = 2, 6
"""Iterations. A crossing needs a few to descend before it is judged."""
_MERGING_ISLAND, _CROSSING_ISLAND = 8, 36
_FEW_CHAINS = 4


def with_meetings(recipe: Recipe, chains: int) -> Recipe:
    if not recipe.meeting or chains == 1:
        return recipe
    settings, merges = recipe.settings.replace(), recipe.merges
    wanted = max(_NANOSECONDS_FOR_ALL / chains, _LEAST_NANOSECONDS) / recipe.nanoseconds
    period = max(int(wanted), _LEAST_TO_MERGE if merges else _LEAST_TO_CROSS)
    # A small instance is soon searched through. A few chains then do more by staying apart.
    stay_apart = chains < _FEW_CHAINS and not recipe.is_large
    settings.meet_every = recipe.chosen.get("meet_every", 0 if stay_apart else period)
    islands = -(-chains // (_MERGING_ISLAND if merges else _CROSSING_ISLAND))
    islands = max(islands, 2 if merges and chains >= _FEW_CHAINS else 1)
    if settings.meet_every:
        settings.island = min(chains, recipe.chosen.get("island", -(-chains // islands)))
    if settings.far_kicks:
        settings.restart_after = max(1, settings.restart_after // settings.island)
    return recipe._replace(settings=settings)

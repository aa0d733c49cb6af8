"""A block's view of its chain, and the tabu table that its searches share."""

from typing import NamedTuple

from gpu_sched_kernels import layout as at
from gpu_sched_kernels.backend.blocks import (
    Array,
    block_scratch,
    copy,
    each,
    is_leader,
    offset,
    row,
    sync,
    thread_count,
)
from gpu_sched_kernels.backend.registry import inlined, routine
from gpu_sched_kernels.backend.spans import span
from gpu_sched_kernels.backend.vectors import Pointer
from gpu_sched_kernels.backend.votes import any_thread
from gpu_sched_kernels.graph.dispatching import dispatch_words
from gpu_sched_kernels.graph.routes import (
    Clocks,
    Routes,
    clock_words,
    clocks_in,
    plan_cost,
    resources_of,
    routes_of,
    sort_by,
)
from gpu_sched_kernels.objectives import Objective, takes_shop_rules
from gpu_sched_kernels.records import (
    ChainState,
    Settings,
    Shape,
    settings_in,
    shape_in,
    state_in,
)
from gpu_sched_kernels.search.workspace import Chains

TABU_WORDS = 4096
MOVES = 16
"""Scored at once in lanes. It is the same on every device, so that the result is."""


class Chain(NamedTuple):
    """It has no pointer into shared memory: NVVM can take one for global among nested tuples."""

    objective: Objective
    data: Pointer
    shape: Shape
    settings: Settings
    state: ChainState
    routes: Routes
    """In the first scenario."""
    scenarios: int
    working: Pointer
    found: Pointer
    """The best plan of the search that is under way, whose cost is `restart_best_cost`."""
    spare: Pointer
    """A row that lasts from one launch to the next."""
    tabu: Pointer
    population: Pointer
    """The members' plans, and then their costs."""
    all_scratch: Array
    number: int


def kept_words(entries: int, members: int) -> int:
    """Besides the orders that all chains have."""
    return entries + TABU_WORDS + members * (entries + 1)


def spare_words_for(shape: Shape, own: int) -> int:
    """For a search that lays out so many words. The dispatcher uses them between searches."""
    common = _common_words(shape) - at.VOTE_WORDS
    return int(common + max(own, dispatch_words(shape.size)))


@inlined
def _common_words(shape: Shape) -> int:
    """Of scratch: the votes and the clocks. What follows is aligned."""
    words = at.VOTE_WORDS + clock_words(shape.size, resources_of(shape), shape.entries)
    return int(words + at.WARP_LANES - 1 & -at.WARP_LANES)


@inlined
def open_chain(objective: Objective, chains: Chains, number: int) -> Chain:
    state = state_in(chains.states, number)
    data = row(chains.data, min(state.instance, len(chains.data) - 1))
    shape, orders = shape_in(chains.shapes, state.instance), row(chains.orders, number)
    count, scenarios = shape.entries, shape.scenarios if takes_shop_rules(objective) else 1
    tabu = offset(orders, (at.ORDER_COUNT + 1) * count)  # a restart clears the row before it
    return Chain(
        objective, data, shape, settings_in(chains.settings, state.instance), state,
        routes_of(objective, data, shape, 0), scenarios, offset(orders, at.WORKING * count),
        offset(orders, at.RESTART_BEST * count), offset(orders, at.CURRENT * count), tabu,
        offset(tabu, TABU_WORDS), chains.scratch, number,
    )  # fmt: skip


@inlined
def votes_of(chain: Chain) -> Pointer:
    return block_scratch(chain.all_scratch, chain.number)


@inlined
def clocks_of(chain: Chain) -> Clocks:
    return clocks_in(offset(votes_of(chain), at.VOTE_WORDS), chain.shape, chain.routes.operations)


@inlined
def scratch_of(chain: Chain) -> Pointer:
    """For the search to lay out."""
    return offset(votes_of(chain), _common_words(chain.shape))


@inlined
def scenario_of(chain: Chain, scenario: int) -> Routes:
    return routes_of(chain.objective, chain.data, chain.shape, scenario)


@routine
def time_plan(chain: Chain, plan: Pointer) -> int:
    """Returns its cost over all scenarios. The clocks are left with the times of the last."""
    sync()
    if is_leader():
        total = 0
        for scenario in span(0, chain.scenarios, 1):
            total += plan_cost(
                chain.objective, scenario_of(chain, scenario), clocks_of(chain), plan
            )
        chain.state.cost = total
    sync()
    return int(chain.state.cost)


@routine
def sort_plan(chain: Chain, plan: Pointer) -> None:
    """By the finishes in the clocks, whose starts are lost. That would hand out a tool's copies
    in another order, so such a plan stays as it is."""
    routes, keys = chain.routes, clocks_of(chain).start
    sync()
    for position in each(0, routes.operations):
        keys[position] = clocks_of(chain).finish[routes.operation[plan[position]]]
    sync()
    if is_leader() and not chain.shape.floor.has_pools:
        sort_by(keys, plan, routes.operations)
    sync()


@inlined
def keep_found(chain: Chain, plan: Pointer, cost: int) -> None:
    sync()
    copy(plan, chain.found, chain.routes.operations)
    if is_leader():
        chain.state.restart_best_cost = cost
    sync()


@inlined
def has_changed(votes: Pointer, times: Pointer, operation: int, time: int, is_own: bool) -> bool:
    """Each thread times one operation. They may wait for one another, so the block repeats that
    until no time changes. A lone thread needs one pass."""
    if thread_count() == 1:
        times[operation] = time
        return False
    is_new = is_own and times[operation] != time
    if not any_thread(votes, is_new):
        return False
    sync()
    if is_new:
        times[operation] = time
    sync()
    return True


@inlined
def tabu_place(first: int, second: int) -> int:
    """Where the table says until when no move may put the first operation after the second.

    With an operation and the negative of a mode, it is about taking that mode.
    """
    return (first * 40503 + second * 2654435761) >> 7 & TABU_WORDS - 1


@inlined
def clear_tabu(chain: Chain) -> None:
    sync()
    for place in each(0, TABU_WORDS):
        chain.tabu[place] = 0
    if is_leader():
        chain.state.tabu_clock = 0
    sync()

"""Methods that prove optimality. A short run of the engine supplies the order to beat."""

import math
from functools import partial

from gpu_sched.devices.base import Device
from gpu_sched.devices.host import memory_bytes
from gpu_sched.methods import Method, engine
from gpu_sched.methods.run import Run
from gpu_sched.methods.shortcuts import bound_at_once, solved_by_shortcut


def _prove(runs: list[Run], device: Device, only_tree: bool) -> None:
    (run,) = runs
    engine.take_first_order(run, device)
    context = engine.context_of(run, device, memory=min(1200 << 20, memory_bytes() // 2))
    if not only_tree and solved_by_shortcut(run, context):
        return
    bound_at_once(run)
    engine.add_multipliers(run, context, may_guide=False)
    if not (provers := run.solver.provers(context, only_tree)):
        engine.search_until_proved(run, context)
        return
    budget = engine.budget_for(provers, context)
    engine.find_good_order(run, context, budget)
    budget.grant(math.inf)
    if not (run.best.is_settled or run.best.is_proved or run.clock.is_spent):
        run.notes.append("The proof would need more memory than it may use; the bound is valid.")


METHODS = {
    name: Method(
        partial(_prove, only_tree=only_tree), ("chains", "start_from"), takes_any_shop=True
    )
    for name, only_tree in (("exact", False), ("branch-and-bound", True))
}

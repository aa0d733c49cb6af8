"""When a job that the plan lacks can be finished.

The job is first put into the plan with all else left as it is. A search then tries to finish it
sooner by moving other jobs, and if that succeeds, a second one takes back the moves that it can.
"""

import dataclasses
import logging
import math
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.earlier_plans import earlier_plan, freeze_end
from gpu_sched.model.changes import Changes, Moment
from gpu_sched.model.commitments import as_plan, committed, has_one_queue
from gpu_sched.model.goal import Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.operations import Operation
from gpu_sched.model.plan_table import PlanTable
from gpu_sched.model.precedence import nearest_feasible
from gpu_sched.model.schedule import Schedule, lateness
from gpu_sched.options import Options
from gpu_sched.planning.carrying import Carried
from gpu_sched.planning.replanning import behind_frozen_work, searched
from gpu_sched.risk.analysis import stability
from gpu_sched.risk.spread import Spread
from gpu_sched.shops.registry import shop_for

log = logging.getLogger("gpu_sched")
_SEARCH_NANOSECONDS = 200_000_000
"""Of each search, as its configuration estimates them, so that a quote repeats."""
_TIMED_OPERATIONS, _LEAST_PLACES = 40_000, 4
"""Over all the places that are tried for the job."""
_SCENARIOS, _SCENARIO_DRAWS = 2000, 20_000_000
_NOISE = 1e-9


class Payer(NamedTuple):
    """A job that a rush makes later than both its due date and its planned finish."""

    job: str
    planned: Moment
    finish: Moment
    due: Any
    late_by: int | float
    planned_late_by: int | float


@dataclasses.dataclass(frozen=True)
class Quote:
    """Finishes are dates if the instance has dates, and None if no such plan was found."""

    job: str
    due: Any
    safe: Moment | None
    """No other job then ends after both its due date and its planned finish."""
    rush: Moment | None
    """The earliest that keeps hard deadlines, fixed work and the freeze."""
    who_pays: list[Payer]
    safe_95: Moment | None
    rush_95: Moment | None
    """With `duration_cv`, the finishes that hold in 95% of scenarios."""
    safe_plan: list[Operation] | None = dataclasses.field(repr=False)
    rush_plan: list[Operation] | None = dataclasses.field(repr=False)
    safe_changes: Changes | None = dataclasses.field(repr=False)
    rush_changes: Changes | None = dataclasses.field(repr=False)


def quote(
    instance: Instance, plan: Any, job: int | str, *, freeze: Any = None,
    duration_cv: float | None = None, distribution: str = "normal", time_limit: float | None = None,
    seed: int = 0, device: str = "auto", threads: int | None = None,
) -> Quote:  # fmt: skip
    """Find the earliest finish of a new job that harms no other, and the earliest at all.

    The plan is timed on today's list, with no waits by choice. Other jobs that it lacks go last.

    Args:
        instance: Today's jobs, with the new one.
        plan: As in `replan`, and so is `freeze`.
        job: Its name or its index.
        duration_cv: As in `stability`, and so is `distribution`.
        time_limit: Seconds for all searches. Without it they do a fixed amount of work, which
            takes about a second, and the same seed gives the same quote.
    """
    own = instance.job_index(job, "job")
    options = Options(time_limit=time_limit, seed=seed, device=device, threads=threads, chains=2)
    Spread(0, duration_cv or 0, distribution, seed)
    end = None if freeze is None else freeze_end(freeze, instance)
    carried = Carried(instance, earlier := earlier_plan(plan, instance), end)
    if instance.names[own] in carried.rows_of:
        raise InputError(
            f"{earlier.place}the plan already has {quoted(instance.names[own])}: quote is for a "
            "job that it lacks, and explain for one that it has"
        )
    if others := sum(name not in carried.rows_of for name in instance.names) - 1:
        log.info("The plan lacks %d other job(s) of the list, which may end at any time.", others)
    quoting = _Quoting(carried, own, options)
    safe, rush = quoting.plans()
    table = PlanTable(instance, [own], quoting.planned)

    def at_95(schedule: Schedule | None) -> Moment | None:
        if not (schedule and duration_cv):
            return None
        return table.moment(quoting.finish_in_95(schedule, duration_cv, distribution), True)

    found: dict[str, Any] = {}
    for kind, one in (("safe", safe), ("rush", rush)):
        found |= {
            kind: one and table.moment(one.finish.item(own), True), f"{kind}_95": at_95(one),
            f"{kind}_plan": one and one.operations, f"{kind}_changes": one and carried.changes(one),
        }  # fmt: skip
    due, payers = table.columns.get("due", [None])[0], quoting.payers(rush) if rush else []
    return Quote(instance.names[own], due, who_pays=payers, **found)


class _Quoting:
    def __init__(self, carried: Carried, job: int, options: Options) -> None:
        self._carried, self._job, self._options = carried, job, options
        self._instance = instance = carried.instance
        self._weight = (np.arange(len(instance)) == job).astype(int)
        self._release = 0 if instance.release is None else instance.release[job]
        self.planned = self._without_the_job()
        due = self.planned.finish if instance.due is None else instance.due
        is_planned = [name in carried.rows_of for name in instance.names]
        self._limits = np.where(is_planned, np.maximum(due, self.planned.finish), np.nan)
        absent = np.full(len(instance), np.nan)
        self._deadlines = absent if instance.deadline is None else instance.deadline.astype(float)
        if not self.planned.keeps_deadlines:  # the job is not to blame for those
            kept = np.maximum(self._deadlines, self.planned.finish)
            self._deadlines = np.where(is_planned, kept, self._deadlines)

    def _without_the_job(self) -> Schedule:
        """It goes last, and what must follow it does not wait."""
        carried, pairs = self._carried, self._instance.precedence
        is_own, order = carried.routing.job[carried.order] == self._job, carried.order
        waits = pairs[:, 0] == self._job
        alone = self._instance.replace(precedence=pairs[~waits]) if waits.any() else self._instance
        return carried.timed(order[np.argsort(is_own, kind="stable")], alone)

    def _timed(self, plan: list[Operation]) -> Schedule:
        shop = shop_for(self._instance)
        return shop.unpack(self._instance, Goal("makespan"), shop.pack(self._instance, plan))

    def _is_allowed(self, schedule: Schedule) -> bool:
        is_held_up = self._carried.holds_up_fixed_work(schedule)
        return not (is_held_up or (schedule.finish > self._deadlines + _NOISE).any())

    def _harms(self, schedule: Schedule) -> np.ndarray:
        """By job."""
        beyond = np.nan_to_num(schedule.finish - self._limits)
        return np.where(beyond > _NOISE, beyond, 0)

    def _rank(self, schedule: Schedule) -> tuple[float, float]:
        return schedule.finish[self._job], self._harms(schedule) @ self._instance.weight

    def plans(self) -> tuple[Schedule | None, Schedule | None]:
        """The safe one and the rush."""
        tried = sorted(self._insertions(), key=self._rank)
        allowed = list(filter(self._is_allowed, tried))
        harmless = [one for one in allowed if not self._harms(one).any()]
        safe = self._improved(harmless[0] if harmless else tried[-1], is_safe=True)
        first = min([*allowed[:1], *filter(None, [safe])], key=self._rank, default=tried[-1])
        rush = self._improved(first, is_safe=False)
        if rush and not self._harms(rush).any():
            return rush, rush
        is_sooner = rush and safe and rush.finish[self._job] < safe.finish[self._job] - _NOISE
        return safe, rush if is_sooner or not safe else safe

    def _insertions(self) -> list[Schedule]:
        """The job at various places. In a large plan those near its release are tried most, and
        then bisection looks for an earlier one that is safe."""
        carried, routing = self._carried, self._carried.routing
        is_own, first = routing.job == self._job, routing.first_operation[self._job]
        last = carried.timed(carried.order)
        if carried.frozen[is_own].any():
            return [last]
        ends = carried.by_operation(self.planned.machine_finish)
        places = [
            (time, mode)
            for mode in range(*routing.first_mode[first : first + 2])
            for time in {0, *ends[(carried.machine == routing.machine[mode]) & ~is_own].tolist()}
        ]
        places.sort(key=lambda one: (abs(one[0] - self._release), one[1]))
        most = max(_LEAST_PLACES, _TIMED_OPERATIONS // routing.operations)
        chosen = np.unique(np.geomspace(1, len(places), most).astype(int)) - 1
        chosen = np.arange(len(places)) if len(places) <= most else chosen
        tried = {at: self._inserted(*places[at]) for at in chosen.tolist()}
        high = min((at for at in tried if not self._harms(tried[at]).any()), default=0)
        low = max((at for at in tried if at < high), default=high)
        while (middle := (low + high) // 2) > low:
            tried[middle] = self._inserted(*places[middle])
            low, high = (middle, high) if self._harms(tried[middle]).any() else (low, middle)
        return [last, *tried.values()]

    def _inserted(self, time: float, first_mode: int) -> Schedule:
        """The job from that time on, with each later step where it then ends soonest."""
        carried, routing, planned = self._carried, self._carried.routing, self.planned
        starts, ends = map(carried.by_operation, (planned.machine_start, planned.machine_finish))
        if has_one_queue(self._instance):
            starts = starts[routing.first_operation[routing.job]]
        is_own, order = routing.job == self._job, carried.order
        keys, machine = starts.astype(float), carried.machine.copy()
        for operation in np.flatnonzero(is_own).tolist():
            modes, options = range(*routing.first_mode[operation : operation + 2]), []
            for one in modes if routing.step[operation] else [first_mode]:
                is_ahead = ~is_own & ((starts < time) | carried.frozen)
                is_ahead &= machine == routing.machine[one]
                start = max(time, self._release, ends[is_ahead].max(initial=0))
                options.append((start + routing.time[one], routing.machine[one]))
            keys[operation], (time, machine[operation]) = time, min(options)
        goes_first = carried.frozen.copy()
        for job, step, _, _ in self._instance.running:
            goes_first[routing.first_operation[job] + step] = True
        order = order[np.lexsort((~is_own[order], keys[order], ~goes_first[order]))]
        return self._timed(as_plan(self._instance, nearest_feasible(order, carried.waits), machine))

    def _improved(self, first: Schedule, is_safe: bool) -> Schedule | None:
        def is_fit(schedule: Schedule) -> bool:
            return self._is_allowed(schedule) and not (is_safe and self._harms(schedule).any())

        deadlines = np.fmin(self._deadlines, self._limits) if is_safe else self._deadlines
        found = self._search(first, deadlines, 0 * self._weight, self._weight, 0)
        if not (found and is_fit(found)):
            return first if is_fit(first) else None
        if is_fit(first) and first.finish[self._job] <= found.finish[self._job] + _NOISE:
            return first
        deadlines = np.where(self._weight, found.finish, deadlines)
        is_planned, weight = ~np.isnan(self._limits), self._instance.weight
        change_cost = math.ceil(self._carried.routing.time.mean() * weight.mean() / 4)
        due = np.nan_to_num(self._limits)
        calmer = self._search(found, deadlines, due, weight * is_planned, change_cost)
        is_as_soon = calmer and calmer.finish[self._job] <= found.finish[self._job] + _NOISE
        return calmer if calmer and is_as_soon and is_fit(calmer) else found

    def _search(
        self, first: Schedule, deadlines: np.ndarray, due: np.ndarray, weight: np.ndarray,
        change_cost: float,
    ) -> Schedule | None:  # fmt: skip
        """For the least weighted tardiness against those dates."""
        carried, options = self._carried, self._options
        deadline = None if np.isnan(deadlines).all() else deadlines
        instance = self._with(due=due, weight=weight, deadline=deadline)
        instance = committed(
            instance, options.goal, first, carried.frozen, carried.earlier_machine, change_cost
        ).instance
        limit: dict[str, Any] = {"time_limit": (options.time_limit or 0) / 4}
        if options.time_limit is None:
            solver = shop_for(instance).needed_solver("a quote")
            config = solver.config(solver.encode(instance, options.goal))
            limit = {"iterations": 1 + int(_SEARCH_NANOSECONDS / config.nanoseconds)}
        options = dataclasses.replace(options, params={"prices": 0}, **limit)
        found = searched(instance, first.operations, options).schedule
        return found and self._timed(behind_frozen_work(carried, found))

    def _with(self, **changes: Any) -> Instance:
        """Without what could make a job's cost differ from its finish."""
        other = self._instance.replace(closed=None, undated=None, **changes)
        return other.with_routing() if self._instance.routing else other

    def payers(self, schedule: Schedule) -> list[Payer]:
        """The worst first."""
        harms, instance = self._harms(schedule), self._instance
        jobs = np.argsort(-harms, kind="stable")[: np.count_nonzero(harms)].tolist()
        before, after = (PlanTable(instance, jobs, one).columns for one in (self.planned, schedule))
        columns = (
            after["job"],
            before["finish"],
            after["finish"],
            after.get("due", [None] * len(jobs)),
        )
        late = (lateness(instance, one)[jobs].tolist() for one in (schedule, self.planned))
        return list(map(Payer, *columns, *late))

    def finish_in_95(self, schedule: Schedule, duration_cv: float, distribution: str) -> float:
        instance, options = self._with(weight=self._weight, deadline=None), self._options
        finishes = stability(
            instance, [schedule.operations], "completion", duration_cv=duration_cv,
            distribution=distribution, seed=options.seed, device=options.device,
            scenarios=max(100, min(_SCENARIOS, _SCENARIO_DRAWS // instance.times.size)),
            threads=options.threads, reference=None, keep="costs",
        ).cost  # fmt: skip
        assert finishes is not None
        return float(np.percentile(finishes, 95, method="higher"))

"""The jobs to be ordered."""

import copy
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpu_sched.errors import InputError
from gpu_sched.model import routes as routed
from gpu_sched.model.checks import number_array
from gpu_sched.model.curves import checked_points, joined
from gpu_sched.model.fixed_work import FixedWork, without_other_machines, without_setups_of
from gpu_sched.model.floor import FLOOR_KEYWORDS, Fixed, FloorRules
from gpu_sched.model.given_plans import PlanChecker
from gpu_sched.model.jobs import Jobs, duration_array, filled_deadlines, read_only
from gpu_sched.model.labels import aligned
from gpu_sched.model.machines import Machines, by_columns, check_shop, split_labels, without_gaps
from gpu_sched.model.origin import FilePlace, Origin
from gpu_sched.model.precedence import checked_pairs
from gpu_sched.model.setup_fields import SetupFields, family_fields
from gpu_sched.model.time_types import in_hours

NUMBER_FIELDS = ("duration", "due", "weight", "early_weight", "release", "initial_setup", "setup")
LATER_FIELDS = ("deadline", "family", "family_setup", "undated", "available")
"""They count in the digest only where they are present, so that other instances keep theirs."""
ARRAY_FIELDS = (*NUMBER_FIELDS, "precedence", *LATER_FIELDS)
_OF_MACHINES = ("machines", "shop", "stages", "routes")
KEYWORDS = (*ARRAY_FIELDS, "cost_points", "names", "name", *_OF_MACHINES, *FLOOR_KEYWORDS)
_TIME_FIELDS = (
    "duration", "due", "release", "deadline", "initial_setup", "setup", "family_setup",
    "cost_points", "available", "routes",
)  # fmt: skip


class Instance:
    """n jobs to be planned. Its arrays are read-only copies, indexed by job.

    Series and DataFrames are matched by their labels. Timedeltas are read as hours.

    Args:
        duration: A time per job, or a row per job with a time per machine. On parallel machines,
            None or NaN says that the job cannot run there.
        due: When each job should be finished. Not every objective needs them.
        weight: What lateness, or under `completion` time, costs for each job; 1 by default.
        early_weight: What earliness costs for each job; 1 by default.
        release: The earliest start of each job.
        deadline: The latest finish allowed for each job; None or NaN where there is none.
        initial_setup: The setup before each job if it is first. It may have a row per machine.
        setup: `setup[i][j]` is the time between job i and job j right after it. All machines
            share one such matrix, or there is one for each.
        family: In place of `setup`, each job's row of `family_setup`: a number or a label.
        family_setup: As `setup`, between families. A dict of dicts or a DataFrame has labels.
        undated: True for each job whose due date only stands in: it is never early or late.
        precedence: Pairs `(before, after)` of job indices or names.
        cost_points: For `piecewise`, each job's `(time, cost)` points by rising time.
        names: Distinct job names; "1", "2", ... by default.
        name: A label for the instance.
        machines: Their number or their names. With one time per job they are identical.
        shop: "parallel" if a job runs on one of the machines. By default, rows of durations are a
            "flow" shop, where it passes through all.
        available: When each machine comes free; not in a flow shop. A dict may go by their names.
        routes: In place of `duration`, each job's steps. `routes[job][step]` maps the machines
            that can do it to their times. `release` holds for the first step, and `due` and
            `deadline` for the last. `precedence` puts a last step before a first one.
        stages: For a hybrid flow shop, how many identical machines each column of `duration` has.
        downtime: By machine, the pairs `(begin, end)` in which it does not work. Operations and
            setups pause then. A plain list holds for all machines.
        may_pause: False for each job whose operations must each fit between two stops.
        tool: Each job's tool or None, or a list of those by step. An operation holds it from the
            start of its setup to its finish.
        tool_count: By tool, how many there are; 1 by default.
        lag: For each job, the least time from each step's finish to the next one's start.
        fixed: Entries `(job, step, machine, start)` for work that runs there and then.
        closed: Pairs `(begin, end)` that count as no time in the cost, such as nights.
    """

    def __init__(
        self,
        duration: ArrayLike | None = None,
        due: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        *,
        early_weight: ArrayLike | None = None,
        release: ArrayLike | None = None,
        initial_setup: ArrayLike | None = None,
        setup: ArrayLike | None = None,
        precedence: Iterable[Sequence[int | str]] | None = None,
        cost_points: Sequence[ArrayLike] | None = None,
        names: Iterable[str] | None = None,
        name: str = "",
        deadline: Iterable[Any] | None = None,
        family: Iterable[Any] | None = None,
        family_setup: Any = None,
        undated: ArrayLike | None = None,
        machines: int | Iterable[str] | None = None,
        shop: str | None = None,
        available: Any = None,
        routes: Any = None,
        stages: Iterable[int] | None = None,
        downtime: Any = None,
        may_pause: Iterable[bool] | None = None,
        tool: Iterable[Any] | None = None,
        tool_count: Mapping[str, int] | None = None,
        lag: Iterable[Any] | None = None,
        fixed: Iterable[Sequence[Any]] | None = None,
        closed: Iterable[Sequence[Any]] | None = None,
    ) -> None:
        _check_kind(duration, shop, routes, stages)
        given = aligned(
            {
                "duration": duration if routes is None else routes,
                "names": names,
                "due": due,
                "weight": weight,
                "early_weight": early_weight,
                "release": release,
                "initial_setup": initial_setup,
                "setup": setup,
                "cost_points": cost_points,
                "deadline": deadline,
                "family": family,
                "undated": undated,
                "may_pause": may_pause,
                "tool": tool,
                "lag": lag,
            }
        )
        given["deadline"], is_free = filled_deadlines(given["deadline"])
        given["family"], given["family_setup"] = family_fields(given["family"], family_setup, setup)
        self.routing: routed.Routing | None = None
        """The operations as arrays, if it has routes, stages or shop-floor rules."""
        given["routes"] = None
        if routes is not None:
            self.routing, self.all_machines = routed.from_routes(given["duration"], machines)
            given["routes"], given["duration"] = self.routing.time, np.zeros(self.routing.jobs)
        if shop == "parallel":
            given["duration"], machines = by_columns(given["duration"], machines)
        given["duration"], is_barred = without_gaps(given["duration"], shop == "parallel")
        free_machines, given["available"] = split_labels(available)
        given |= in_hours({field: given[field] for field in _TIME_FIELDS})
        durations = duration_array(given["duration"])
        columns = durations.shape[1] if durations.ndim == 2 else None
        self.stages = None if stages is None else routed.checked_stages(stages, durations)
        if self.stages:
            self.all_machines = routed.stage_machines(self.stages, machines)
        elif routes is None:
            self.all_machines = Machines.of(machines, shop, columns)
        self.name = str(name)
        self.origin: Origin | None = None
        """Set when it was read from a job list."""
        self.file: FilePlace | None = None
        self._jobs = jobs = Jobs(given["names"], len(durations))
        self.names = jobs.names
        self.duration = jobs.durations(durations[:, 0] if columns == 1 else durations, is_barred)
        """NaN where a job cannot run. With routes, the least time of all a job's steps."""
        if self.routing:
            self.routing = own = self.routing.checked(given["routes"], self.names)
            least = own.job_totals(own.least(own.time).astype(float))
            self.duration = read_only(number_array("routes", least))
        elif self.stages:
            self.routing = routed.from_stages(self.duration, self.stages)
        self.available = self.all_machines.free_times(free_machines, given["available"])
        self.due = jobs.optional("due", given["due"])
        self.weight = jobs.weights("weight", given["weight"])
        self.early_weight = jobs.weights("early_weight", given["early_weight"])
        self.release = jobs.optional("release", given["release"])
        self.deadline = jobs.deadlines(given["deadline"], is_free)
        """NaN where a job has none."""
        self.undated = jobs.undated(given["undated"], self.due is not None)
        setups = SetupFields.checked(given, jobs, self.machines)
        self.initial_setup, self.setup, self.family_setup, self.family = setups
        self.precedence = checked_pairs(precedence, jobs)
        points = given["cost_points"]
        self.cost_points = None if points is None else checked_points(points, self.names)
        self.curves = joined(self.cost_points, self.names) if self.cost_points else None
        """The same points, for work on all jobs at once."""
        self.setups = setups.in_one_form(len(jobs), self.machines)
        """The same times in one form; None if all are 0."""
        self.given_routing = self.routing
        """With the other machines of fixed work too."""
        self.floor: FloorRules | None = None
        self.running: list[Fixed] = []
        """The fixed work that is under way as its machine starts, and needs no setup."""
        self.change_cost: routed.ChangeCost | None = None
        self.frozen: np.ndarray | None = None
        """By operation. Only the copy that a replan searches has this and a change cost."""
        given |= {"downtime": downtime, "tool_count": tool_count, "fixed": fixed, "closed": closed}
        if any(given[name] is not None for name in FLOOR_KEYWORDS):
            self._take_floor_rules(given)

    def _as_routing(self) -> routed.Routing:
        if self.shop == "flow":
            return routed.from_stages(self.duration, [1] * self.machines)
        return self.routing or routed.from_choices(self.duration, self.can_run)

    def _take_floor_rules(self, given: Mapping[str, Any]) -> None:
        routing = self._as_routing()
        if not (floor := FloorRules.checked(given, self._jobs, self.all_machines, routing)):
            return
        self.floor, self.routing, self.given_routing = floor, routing, routing
        if floor.fixed:
            self.routing = without_other_machines(routing, floor.fixed)
            facts = self.names, self.machine_names, self.release, self.available, self.precedence
            work = FixedWork(floor, self.routing, *facts)
            work.check(self.setups)
            self.running = work.running()
            if self.setups and self.running:
                are_one_step = routing.longest_route == 1
                self.setups = without_setups_of(self.setups, self.running, are_one_step)

    def with_routing(self) -> "Instance":
        """The same jobs as operations, whatever the shop."""
        other = copy.copy(self)
        other.routing = other.given_routing = self.routing or self._as_routing()
        vars(other).pop("times", None)
        return other

    @cached_property
    def floor_keywords(self) -> dict[str, Any]:
        """Those of the shop-floor rules that it has, in plain lists."""
        if not (self.floor and self.routing):
            return {}
        return self.floor.keywords(self.all_machines, self.routing)

    downtime, may_pause, tool, tool_count, lag, fixed, closed = (
        property(lambda self, name=name: self.floor_keywords.get(name))  # type: ignore[misc]
        for name in FLOOR_KEYWORDS
    )

    @property
    def has_routes(self) -> bool:
        """Whether it was given routes or stages."""
        return self.shop in ("job", "hybrid-flow")

    @property
    def is_by_operation(self) -> bool:
        """Whether a plan has a row for each operation, and not for each job."""
        return self.has_routes or bool(self.floor and self.has_steps)

    @property
    def hard_limits(self) -> np.ndarray | None:
        """The deadlines. With fixed work, which a plan can also fail, they are never None."""
        is_fixed = self.floor and self.floor.fixed
        return np.full(len(self), np.nan) if self.deadline is None and is_fixed else self.deadline

    def __len__(self) -> int:
        return len(self.duration)

    def __repr__(self) -> str:
        return f"Instance(name={self.name!r}, jobs={len(self)}, machines={self.machines})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def machines(self) -> int:
        return len(self.all_machines.names)

    @property
    def machine_names(self) -> tuple[str, ...]:
        return self.all_machines.names

    @property
    def shop(self) -> str | None:
        """ "flow", "parallel", "job" with routes, or "hybrid-flow"; None for one machine."""
        return self.all_machines.shop

    @property
    def routes(self) -> list[list[dict[str, Any]]] | None:
        """As they were given, with the machines' names. Stages count as routes too."""
        routing = self.given_routing if self.has_routes else None
        return routing.as_lists(self.machine_names) if routing else None

    @property
    def is_parallel(self) -> bool:
        """Whether it is planned as queues side by side. So is one machine that comes free later."""
        return self.shop == "parallel" or not (self.available is None or self.has_routes)

    @property
    def has_steps(self) -> bool:
        """Whether a job passes several machines in turn."""
        return self.shop not in (None, "parallel")

    @property
    def queue_count(self) -> int:
        return self.machines if self.is_parallel else 1

    @cached_property
    def can_run(self) -> np.ndarray:
        """jobs × machines. Routes say it by operation, so with those this bars nothing."""
        if self.has_routes:
            return np.broadcast_to(True, (len(self), 1))
        rows = self.duration.reshape(len(self), -1)
        return np.broadcast_to(~np.isnan(rows), (len(self), self.machines))

    @cached_property
    def has_choice(self) -> bool:
        """Whether some job may go to any of several machines."""
        return self.is_parallel and bool((self.can_run.sum(axis=1) > 1).any())

    @cached_property
    def times(self) -> np.ndarray:
        """The durations, with 0 where a job cannot run and one column for identical machines.

        With a `routing`, there is a row for each mode.
        """
        if self.routing:
            return np.asarray(self.routing.time[:, None])
        rows = self.duration.reshape(len(self), -1)
        has_gaps = self.is_parallel and not self.can_run.all()
        return number_array("duration", np.nan_to_num(rows)) if has_gaps else rows

    @property
    def has_setups(self) -> bool:
        return self.setups is not None

    @property
    def is_dated(self) -> np.ndarray:
        """By job, whether its due date counts."""
        return np.ones(len(self), bool) if self.undated is None else np.asarray(self.undated == 0)

    @cached_property
    def has_releases(self) -> bool:
        return self.release is not None and bool(self.release.any())

    @cached_property
    def digest(self) -> str:
        """Identifies the jobs, whatever the instance is called and wherever it came from."""
        digest = hashlib.sha256(json.dumps(self.names).encode())
        arrays = [getattr(self, field) for field in (*NUMBER_FIELDS, "precedence")]
        for array in (*arrays, *(self.cost_points or ())):
            digest.update(b"-" if array is None else f"{array.dtype}{array.shape}".encode())
            digest.update(b"" if array is None else array.tobytes())
        for field in LATER_FIELDS:
            if (array := getattr(self, field)) is not None:
                digest.update(f"{field}{array.dtype}{array.shape}".encode() + array.tobytes())
        for array in self.route_arrays().values():
            digest.update(f"routes{array.dtype}{array.shape}".encode() + array.tobytes())
        for keywords in filter(None, (self.machine_keywords(), self.floor_keywords)):
            digest.update(json.dumps(keywords).encode())
        return digest.hexdigest()[:32]

    def route_arrays(self) -> dict[str, np.ndarray]:
        """The fields of its `routing`, if `routes` took the place of `duration`."""
        fields = routed.ROUTE_ARRAYS if self.shop == "job" else ()
        return {field: getattr(self.given_routing, field) for field in fields}

    def machine_keywords(self) -> dict[str, Any]:
        """`machines`, `shop` and `stages`, where the durations alone do not tell them."""
        keywords: dict[str, Any] = {"stages": list(self.stages)} if self.stages else {}
        if self.all_machines.are_named or self.shop == "job":
            keywords["machines"] = list(self.machine_names)
        elif self.machines > 1 and self.duration.ndim == 1 and not self.stages:
            keywords["machines"] = self.machines
        if self.shop == "parallel" and self.duration.ndim == 2:
            keywords["shop"] = self.shop
        return keywords

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some keywords changed."""
        kept = {name: getattr(self, name) for name in KEYWORDS if name not in _OF_MACHINES}
        if self.shop == "job":
            kept |= {"duration": None, "routes": self.given_routing}
            if "machines" in changes:  # the routes go by the machines' names
                kept["routes"] = self.routes
        return Instance(**kept | self.machine_keywords() | changes)

    def job_index(self, job: Any, where: str) -> int:
        """From a 0-based index or a name. `where` says, for errors, what mentioned the job."""
        return self._jobs.index(job, where)

    def checked_sequence(self, sequence: Iterable[Any], where: str = "the sequence") -> np.ndarray:
        """As `model/orders.py` has it, if it holds each job once and can be worked through."""
        facts = self._jobs, self.all_machines, self.can_run, self.precedence, self.is_parallel
        return PlanChecker(*facts, where).order_of(sequence)


def _check_kind(duration: Any, shop: Any, routes: Any, stages: Any) -> None:
    if (duration is None) == (routes is None):
        raise InputError("give either duration or routes, which takes its place")
    if routes is not None and stages is not None:
        raise InputError("stages goes with duration, and cannot be combined with routes")
    if shop is not None and not (routes is None and stages is None):
        raise InputError(f"shop={shop} cannot be combined with routes or stages: leave it out")
    check_shop(shop)

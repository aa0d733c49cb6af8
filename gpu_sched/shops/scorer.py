"""Costs and whole neighbourhoods, for users' own searches."""

import math
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

import numpy as np

from gpu_sched.devices import check_device_name, on_device, open_device
from gpu_sched.devices.base import Device
from gpu_sched.devices.choosing import Workload, gpu_speed
from gpu_sched.devices.cpu import Cpu
from gpu_sched.devices.cuda import as_cupy
from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.limits import MOST_JOBS_FOR_SCORES, MOST_THREADS
from gpu_sched.model.checks import as_list, whole_number
from gpu_sched.model.goal import CostFunction, Goal
from gpu_sched.model.instance import Instance
from gpu_sched.model.orders import SEPARATOR
from gpu_sched.shops.evaluating import evaluate
from gpu_sched.shops.neighbourhoods import OnDevice, broken_deadlines, own_costs
from gpu_sched.shops.registry import shop_for
from gpu_sched_kernels.search import scores as kernel
from gpu_sched_kernels.search.scores import BEST_MOVE, COSTS, INSERTIONS, MATRIX

_STEP_SECONDS = 0.3e-9


class Scorer:
    """Costs sequences and scores their moves. It encodes the instance once.

    A sequence has job indices or names, and may lack some jobs. A k × n array holds k sequences,
    and gives k answers. A CuPy array gives CuPy arrays. Whatever breaks precedence or a hard
    deadline, or puts a job on a machine that cannot run it, costs `inf`.

    On parallel machines a sequence is a giant tour: the queues one after another, with -1
    between two. A list for each machine may stand for it. A move past a -1 changes the machine.

    With routes or stages there is only `cost`, of whole plans. A plan is a list of operations, or
    the row of mode numbers that `as_array` makes of it.

    Args:
        instance: The jobs and machines.
        objective: As in `evaluate`, and so are `idle`, `due_cv` and `setup_weight`.
        device: "cpu", "cuda" or "cuda:1". With "auto", sequences are scored where they are.
        threads: CPU threads for batches and large neighbourhoods; all cores by default.
    """

    def __init__(
        self,
        instance: Instance,
        objective: str | CostFunction = "tardiness",
        idle: str = "none",
        due_cv: float | None = None,
        setup_weight: float = 0,
        *,
        device: str = "auto",
        threads: int | None = None,
    ) -> None:
        goal = Goal(objective, idle, due_cv, setup_weight)
        goal.check(instance)
        check_device_name(device)
        self.instance, self._shop, self._device = instance, shop_for(instance), device
        self._threads = threads and whole_number("threads", threads, 1, MOST_THREADS)
        self.problem = whole = self._shop.needed_solver("a Scorer").encode(instance, goal)
        self._problem = problem = own_costs(whole)
        self._deadlines = broken_deadlines(whole) if whole.penalties else None
        self._separators = self._shop.separators(instance)
        self._times, self._over = problem.cost_scale.denominator, problem.cost_scale.numerator
        has_job_offsets = problem.terms.job_offsets is not None
        self._shift = 0 if has_job_offsets else int(problem.terms.offset * problem.cost_scale)
        self._unreached = problem.shape.unreached
        self._on_devices, self._lock = dict[str, OnDevice](), threading.Lock()
        if device != "auto":
            self._on(device)

    def cost(self, sequence: Any) -> Any:
        """The cost of a sequence's own jobs, or an array of k costs."""
        return self._answer(self._costs, sequence)

    def moves(self, sequence: Any, kind: str = "insert") -> Any:
        """The n × n changes in cost as floats, or k × n × n.

        Entry `[a, b]` takes the job at position a and puts it at position b or, if `kind` is
        "swap", exchanges the two.
        """
        self._check_moves()
        return self._answer(self._moves, sequence, _is_swap(kind))

    def best_move(self, sequence: Any, kind: str = "swap") -> tuple[Any, Any, Any]:
        """`(a, b, change)` for the first of the least entries of `moves` off the diagonal.

        The change is 0 or more at a local optimum, and `inf` if no move is allowed. For k
        sequences, each of the three is an array.
        """
        self._check_moves()
        a, b, change = self._answer(self._best_moves, sequence, _is_swap(kind))
        return a, b, change

    def insertions(self, partial: Any, job: Any) -> Any:
        """The cost with the job at each of the `len(partial) + 1` places, as floats.

        For k partial sequences, `job` is one for all or an array of k.
        """
        self._check_moves()
        return self._answer(self._insertions, partial, job)

    def as_array(self, sequence: Any) -> np.ndarray:
        """The indices of a sequence of names, or the giant tour of a list for each machine."""
        if type(sequence) is np.ndarray and sequence.dtype.kind in "iu":
            return sequence
        if hasattr(sequence, "__cuda_array_interface__"):
            return self.as_array(_to_host(sequence))
        if type(sequence) in (list, range) and sequence and type(sequence[0]) is int:
            are_indices = all(type(job) is int for job in sequence)
            if are_indices and (indices := np.array(sequence)).dtype.kind == "i":
                return indices
        if isinstance(sequence, Mapping):
            sequence = evaluate(self.instance, sequence, "makespan").operations
        rows = self._shop.as_rows(self.instance, as_list("the sequence", sequence))
        try:
            return np.array(rows, np.int64)
        except ValueError:
            raise InputError("the sequences of a batch must all have the same length") from None

    def _check_moves(self) -> None:
        if not self._shop.scores_parts:
            self._shop.needed_solver("a Scorer").move_scoring(self._problem)

    def _take(self, device: Device) -> None:
        self._on_devices[device.name] = OnDevice(self._problem, self._deadlines, device)
        self._device = "auto" if device.name == "cpu" else device.name

    def _on(self, name: str) -> OnDevice:
        if name not in self._on_devices:
            if name == "cpu":
                device: Device = Cpu(self._threads)
                weakref.finalize(self, device.close)
                self._on_devices[name] = OnDevice(self._problem, self._deadlines, device)
            else:
                with open_device(name, self._threads) as device:
                    self._on_devices[name] = OnDevice(self._problem, self._deadlines, device)
        return self._on_devices[name]

    def _answer(self, task: Callable[..., Any], given: Any, *arguments: Any) -> Any:
        """A task takes a device's arrays, the rows there, and whether one sequence was given."""
        is_on_gpu = type(given) is not np.ndarray and hasattr(given, "__cuda_array_interface__")
        rows = given if is_on_gpu else self.as_array(given)
        if rows.dtype.kind not in "iu" or rows.ndim not in (1, 2):
            raise InputError("an array of sequences must hold whole numbers, on one or two axes")
        name, is_one = self._device, rows.ndim == 1
        if name == "auto":
            name = f"cuda:{given.device.id}" if is_on_gpu else "cpu"
        with self._lock:  # calls share the scratch
            on, rows = self._on(name), rows[None] if is_one else rows
            if name == "cpu" and not is_on_gpu:
                return task(on, np.ascontiguousarray(rows, np.int64), is_one, *arguments)
            device = on.device
            with device.selected(), device.explaining_failures():
                rows = device.xp.asarray(_to_host(rows) if name == "cpu" else rows)
                found = task(on, device.xp.ascontiguousarray(rows, np.int64), is_one, *arguments)
                return _moved(found, device, is_on_gpu)

    def _in_user_units(self, values: Any) -> Any:
        if self._times != 1:
            values = values * float(self._times)
        return values if self._over == 1 else values / float(self._over)

    def _whole_costs(self, on: OnDevice, rows: Any, totals: Any) -> Any:
        costs = self._in_user_units((totals + self._shift).astype(float))
        return costs if on.offsets is None else costs + on.offsets[rows].sum(axis=1)

    def _scores(self, on: OnDevice, rows: Any, task: int, swaps: bool = False) -> tuple[Any, Any]:
        """As `Neighbourhoods.scores` gives them, if no sequence is at fault."""
        if not self._shop.scores_parts and rows.shape[1] != self._problem.entries:
            self._refuse(on.device.to_host(rows))
        if not rows.size:
            if not len(rows) or self._separators:
                self._refuse(rows)
            answers = on.device.xp.zeros((len(rows), 1, kernel.ANSWER_WORDS), np.int64)
            answers[..., kernel.COST] = -self._shift
            answers[..., kernel.CHANGE] = self._unreached
            return answers, on.device.xp.zeros(0)
        if rows.shape[1] > self._problem.entries + self._separators:
            self._refuse(on.device.to_host(rows))
        answers, changes = on.costs.scores(rows, task, swaps)
        faults = answers[:, 0, kernel.FAULT]
        worst = faults[0] if len(rows) == 1 else faults.max()
        if worst > (kernel.FINE if task in (MATRIX, BEST_MOVE) else kernel.BREAKS_RULES):
            self._refuse(on.device.to_host(rows), int(faults.argmax()))
        return answers, changes

    def _refuse(self, rows: np.ndarray, number: int = 0) -> NoReturn:
        if not len(rows):
            raise InputError("the batch holds no sequences")
        where = "the sequence" if len(rows) == 1 else f"row {number} of the sequences"
        entries, seen = rows[number].tolist(), set[int]()
        if not self._shop.scores_parts:
            self._shop.pack_row(self.instance, entries, where)
        for job in (one for one in entries if one != SEPARATOR or not self._separators):
            if self.instance.job_index(job, where) in seen:
                raise InputError(f"{where} holds job {quoted(self.instance.names[job])} twice")
            seen.add(job)
        if (queues := entries.count(SEPARATOR) + 1) != self._separators + 1:
            raise InputError(
                f"{where} has {queues} queue(s), but there are {self._separators + 1} machines: "
                "give a list for each, or one sequence with -1 between two queues"
            )
        if len(seen) == len(self.instance):
            self._shop.pack(self.instance, entries, where)
        raise InputError(f"{where} breaks precedence, or puts a job where it cannot run")

    def _costs(self, on: OnDevice, rows: Any, is_one: bool) -> Any:
        answers = self._scores(on, rows, COSTS)[0][:, 0]
        totals, faults = answers[:, kernel.COST], answers[:, kernel.FAULT]
        if on.deadlines and rows.size:
            faults = faults + on.deadlines.scores(rows, COSTS)[0][:, 0, kernel.COST]
        if is_one and self._over == 1 and on.offsets is None:
            return math.inf if faults[0] else (int(totals[0]) + self._shift) * self._times
        costs = on.device.xp.where(faults != 0, np.inf, self._whole_costs(on, rows, totals))
        return float(costs[0]) if is_one else costs

    def _changes(self, on: OnDevice, rows: Any, task: int, swaps: bool) -> tuple[Any, Any]:
        """The answers, and a row of changes in the user's units for each sequence."""
        answers, changes = self._scores(on, rows, task, swaps)
        changes = self._in_user_units(changes).reshape(len(rows), changes.size // len(rows))
        if on.deadlines and rows.size:
            broken, more = on.deadlines.scores(rows, task, swaps)
            is_kept = more.reshape(changes.shape) + broken[:, :1, kernel.COST] == 0
            changes = on.device.xp.where(is_kept, changes, np.inf)
        return answers, changes

    def _moves(self, on: OnDevice, rows: Any, is_one: bool, swaps: bool) -> Any:
        count, size = rows.shape
        if (needed := 8 * count * size * size) > 1 << 27 and needed > on.device.free_bytes():
            raise InputError(
                f"these moves take {needed >> 20:,} MB, more than {on.device.name} can spare: "
                "score fewer sequences at once, or use best_move"
            )
        changes = self._changes(on, rows, MATRIX, swaps)[1]
        return changes.reshape((size, size) if is_one else (count, size, size))

    def _best_moves(self, on: OnDevice, rows: Any, is_one: bool, swaps: bool) -> Any:
        xp, (count, size) = on.device.xp, rows.shape
        if on.deadlines and size:  # only the two matrices together tell what is allowed
            changes = self._moves(on, rows, False, swaps).reshape(count, -1)
            changes[:, :: size + 1] = np.inf
            best = changes.argmin(axis=1)
            a, b, change = best // size, best % size, changes[xp.arange(count), best]
            return (int(a[0]), int(b[0]), float(change[0])) if is_one else (a, b, change)
        answers, unreached = self._scores(on, rows, BEST_MOVE, swaps)[0], self._unreached
        if is_one:
            change, a, b = min(answers[0, :, kernel.CHANGE :].tolist())
            return a, b, self._in_user_units(float(change)) if change < unreached else math.inf
        best = answers[xp.arange(count), answers[..., kernel.CHANGE].argmin(axis=1)]
        change = best[:, kernel.CHANGE]
        change = xp.where(change < unreached, self._in_user_units(change.astype(float)), np.inf)
        return best[:, kernel.ORIGIN].copy(), best[:, kernel.TARGET].copy(), change

    def _insertions(self, on: OnDevice, partial: Any, is_one: bool, job: Any) -> Any:
        xp, (count, size) = on.device.xp, partial.shape
        rows = xp.empty((count, size + 1), np.int64)
        rows[:, :size] = partial
        if getattr(job, "ndim", 0) == 0 and not isinstance(job, list | tuple | range):
            job = job.item() if hasattr(job, "item") else job
            rows[:, size] = self.instance.job_index(job, "job")
        else:
            jobs = _to_host(job)
            if jobs.shape != (count,) or jobs.dtype.kind not in "iu" or jobs.min() < 0:
                raise InputError(f"job must be one job, or an index for each of the {count} rows")
            rows[:, size] = xp.asarray(jobs)
        answers, changes = self._changes(on, rows, INSERTIONS, False)
        changes += self._whole_costs(on, rows, answers[:, 0, kernel.COST])[:, None]
        return changes[0] if is_one else changes


def scorer_on(device: Device, instance: Instance, goal: Goal) -> Scorer:
    """For a device that is already open."""
    scorer = Scorer(instance, goal.objective, goal.idle, goal.due_cv, goal.setup_weight)
    scorer._take(device)
    return scorer


def _is_swap(kind: str) -> bool:
    if kind not in ("swap", "insert"):
        check_choice("kind of move", kind, ("swap", "insert"))
    return kind == "swap"


def _to_host(values: Any) -> np.ndarray:
    return np.asarray(values.get() if hasattr(values, "__cuda_array_interface__") else values)


def _moved(found: Any, device: Device, to_gpu: bool) -> Any:
    """To where the caller's sequences were."""
    if isinstance(found, tuple):
        return tuple(_moved(part, device, to_gpu) for part in found)
    if isinstance(found, int | float):
        return found
    return as_cupy(found) if to_gpu else device.to_host(found)


def score_moves(
    instance: Instance,
    sequence: Iterable[Any],
    kind: str = "swap",
    objective: str | CostFunction = "tardiness",
    idle: str = "none",
    due_cv: float | None = None,
    device: str = "auto",
    setup_weight: float = 0,
) -> np.ndarray:
    """`Scorer.moves` for one whole sequence. For more than one call, a `Scorer` is far quicker.

    Args:
        instance: The jobs and machines.
        sequence: The order whose neighbours are scored, as job indices or names.
        kind: "swap" or "insert".
        objective: As in `solve`, and so are the other keywords.

    Returns:
        The n × n changes in cost, as floats; `inf` where a move breaks precedence or a deadline.
    """
    swaps, scorer = _is_swap(kind), Scorer(instance, objective, idle, due_cv, setup_weight)
    if len(instance) > MOST_JOBS_FOR_SCORES:
        raise InputError(f"{len(instance):,} jobs: score_moves takes {MOST_JOBS_FOR_SCORES:,}")
    scorer._check_moves()
    shop, problem = scorer._shop, scorer._problem
    sequence = sequence if isinstance(sequence, Mapping) else as_list("the sequence", sequence)
    shop.pack(instance, sequence)
    rows, scoring = scorer.as_array(sequence), shop.needed_solver("").move_scoring(problem)
    steps = rows.size**2 * (scoring.swap_steps if swaps else scoring.insert_steps)
    builds = "moves", shop.estimate(instance, problem.grid.goal).kernels

    def task(opened: Device) -> np.ndarray:
        scorer._take(opened)
        return np.asarray(scorer.moves(rows.ravel(), kind))

    work = Workload(builds, steps * _STEP_SECONDS, gpu_speed().for_one)
    return on_device(device, None, work, task)

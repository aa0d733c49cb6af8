"""A run's progress in the user's numbers."""

from collections.abc import Sequence
from functools import cached_property

from gpu_sched.encoding.fidelity import Fidelity, fidelity_of
from gpu_sched.methods.run import Run
from gpu_sched.result import Progress
from gpu_sched.tracking.incumbent import Gain

_CHECKING_SHARE = 0.25
"""Of the time limit, for comparing a function's table with the function."""
_REPORT_EVERY = 0.1
_INSTANT = 1e-8
"""Seconds. A chain that runs ahead can make a later iteration's gain before an earlier one's."""


class History:
    """Listens to the run's incumbent and clock until it is closed."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.steps: list[Progress] = []
        self.seconds_to_best = self.reported_at = 0.0
        self.reported: Progress | None = None
        run.best.on_gain, run.best.on_bound = self._note_gain, self._note_bound
        run.clock.on_tick = self._report if run.options.on_progress else None

    def close(self) -> None:
        """Else a circle of references would keep the problem's arrays alive."""
        self._run.best.on_gain = self._run.best.on_bound = self._run.clock.on_tick = None

    @cached_property
    def fidelity(self) -> Fidelity:
        run, clock = self._run, self._run.clock
        deadline = clock.seconds + _CHECKING_SHARE * clock.seconds_left
        wants_proof = run.options.method in ("exact", "branch-and-bound")
        return fidelity_of(
            run.problem, wants_proof, lambda: clock.must_stop or clock.seconds > deadline
        )

    def now(self) -> Progress:
        run, best = self._run, self._run.best
        is_a_plan = best.is_costed and best.cost <= best.ceiling
        cost, bound = run.problem.to_user(best.cost) if is_a_plan else None, None
        if best.bound is not None and not (run.options.scenarios or best.is_hopeless):
            bound = self.fidelity.user_bound(best.bound)
        return Progress(run.clock.seconds, cost, run.clock.iterations, bound)

    def _note_gain(self, gains: Sequence[Gain]) -> None:
        run, now, steps = self._run, self.now(), self.steps
        for cost, iterations_ago, seconds_ago in gains:
            if cost <= run.best.ceiling:
                last = steps[-1] if steps else Progress(0.0, None, 0, None)
                self.seconds_to_best = max(now.seconds - seconds_ago, last.seconds + _INSTANT)
                iterations = max(now.iterations - iterations_ago, last.iterations)
                own = run.problem.to_user(cost)
                steps.append(Progress(self.seconds_to_best, own, iterations, now.bound))

    def _note_bound(self) -> None:
        steps, now = self.steps, self.now()  # in any case, so that a first bound is vetted in time
        # A climbing bound takes thousands of small steps; keep those a little apart in time.
        is_climbing = len(steps) > 2 and steps[-3].cost == steps[-1].cost
        if is_climbing and now.seconds < 1.05 * steps[-2].seconds:
            steps.pop()
        if steps:
            steps.append(now)

    def _report(self, is_frequent: bool) -> None:
        seconds, on_progress = self._run.clock.seconds, self._run.options.on_progress
        if on_progress and not (is_frequent and seconds < self.reported_at + _REPORT_EVERY):
            self.reported_at, self.reported = seconds, self.now()
            on_progress(self.reported)

"""What a method is given for one instance. It hands on the pieces that its parts need."""

import dataclasses
import threading
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from gpu_sched.encoding.problem import Problem
from gpu_sched.methods.costing import Costed
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.shops.registry import shop_for
from gpu_sched.shops.solver import Solver
from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent


class Run:
    def __init__(
        self, instance: Instance, options: Options, params: Mapping[str, Any], stop: threading.Event
    ) -> None:
        options.goal.check(instance)
        self.instance, self.options, self.params = instance, options, params
        self.shop = shop_for(instance)
        self.has_solver = self.shop.solver is not None  # loading it is not on the clock
        self.start_from = None
        if options.start_from is not None:
            self.start_from = self.shop.pack(instance, options.start_from, "start_from")
        self.clock = Clock(stop, options.time_limit, options.iterations)
        self.best, self.effort = Incumbent(), Effort(chains=options.chains or 1)
        self.effort.settings = {name: own for name, own in params.items() if own is not None}
        self.notes: list[str] = []
        self.first: Costed | None = None
        """The first order, if it had to be costed."""
        self.is_encoded = False

    @property
    def solver(self) -> Solver:
        return self.shop.needed_solver(f"method {self.options.method_name}")

    @cached_property
    def problem(self) -> Problem:
        """Encoded on first use, and so within the time limit."""
        return self.adopt(self.solver.encode(self.instance, self.options.goal))

    def adopt(self, problem: Problem) -> Problem:
        """For a method that searches another encoding. The incumbent's costs are this one's."""
        params = self.params if self.options.method == "auto" else {}  # a user's names are free
        without = frozenset(params.get("without") or problem.without)
        if params.get("prices") == 0:
            without |= {"lateness-as-sum", "beam-repair"}
        if without:
            problem = dataclasses.replace(problem, without=without)
        self.problem, self.is_encoded = problem, True
        if self.options.target is not None:
            self.best.target = problem.to_integer(self.options.target)
        if problem.penalties:
            self.best.ceiling = problem.ceiling
            self.best.target = min(self.best.target, problem.ceiling, sum(problem.penalties) - 1)
        return problem

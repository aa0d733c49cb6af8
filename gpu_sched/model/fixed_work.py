"""Whether fixed work can stand. What depends on the rest of the plan is left to the search."""

from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.errors import InputError, ordinal, quoted
from gpu_sched.model.floor import NO_TOOL, Fixed, FloorRules
from gpu_sched.model.rationals import meant
from gpu_sched.model.routes import Routing
from gpu_sched.model.setups import Setups
from gpu_sched.model.stops import Stops


class FixedWork(NamedTuple):
    """`routing` has only the fixed machine of each fixed operation."""

    rules: FloorRules
    routing: Routing
    names: tuple[str, ...]
    machine_names: tuple[str, ...]
    release: np.ndarray | None
    available: np.ndarray | None
    precedence: np.ndarray

    def _operation(self, one: Fixed) -> int:
        return int(self.routing.first_operation[one.job] + one.step)

    def _name(self, one: Fixed) -> str:
        step = f"the {ordinal(one.step)} step of " * (self.routing.longest_route > 1)
        return f"{step}job {quoted(self.names[one.job])}"

    def _clash(self, one: Fixed, cause: str) -> InputError:
        machine = quoted(self.machine_names[one.machine])
        return InputError(f"{self._name(one)} is fixed on {machine} at {one.start:g}, but {cause}")

    def _free(self, machine: int) -> Any:
        return 0 if self.available is None else meant(self.available.item(machine))

    def running(self) -> list[Fixed]:
        """Those that start before their machine has had any time to work."""
        stops = self.rules.stops
        return [
            one
            for one in self.rules.fixed
            if stops[one.machine].work_before(one.start)
            == stops[one.machine].work_before(
                0 if self.available is None else self.available.item(one.machine)
            )
        ]

    def check(self, setups: Setups | None) -> None:
        calendars = {
            machine: Stops([map(meant, pair) for pair in self.rules.downtime[machine]])  # type: ignore[misc]
            for machine in {one.machine for one in self.rules.fixed}
        }
        finishes = {one: self._finish(one, calendars[one.machine]) for one in self.rules.fixed}
        self._check_routes(finishes)
        by_machine, by_tool = defaultdict(list), defaultdict(list)
        for one in sorted(finishes, key=lambda one: (one.start, finishes[one])):
            by_machine[one.machine].append(one)
            by_tool[self.rules.tool[self._operation(one)]].append(one)
        for machine, queue in by_machine.items():
            self._check_queue(queue, finishes, calendars[machine], setups)
        for tool in by_tool.keys() - {NO_TOOL}:
            self._check_tool(tool, by_tool[tool], finishes)

    def _finish(self, one: Fixed, stops: Stops) -> Any:
        start = meant(one.start)
        if start < self._free(one.machine):
            raise self._clash(one, f"the machine comes free at {float(self._free(one.machine)):g}")
        length = meant(self.routing.time.item(self.routing.first_mode[self._operation(one)]))
        if stops.run(start, length)[0] > start:
            raise self._clash(
                one, f"the machine is down until {float(stops.run(start, length)[0]):g}"
            )
        earliest, finish = stops.run(start, length, self.rules.may_pause[one.job])
        if earliest > start:
            raise self._clash(one, "it may not pause, and the machine stops before it ends")
        return finish

    def _check_routes(self, finishes: dict[Fixed, Any]) -> None:
        """Each step takes at least its shortest time."""
        routing, fixed = self.routing, {self._operation(one): one for one in finishes}
        least, ends = routing.least(routing.time), dict[int, Any]()

        def walk(job: int, time: Any) -> Any:
            for operation in range(*routing.first_operation[job : job + 2]):
                if one := fixed.get(operation):
                    if time > meant(one.start):
                        raise self._clash(
                            one, f"the job cannot be ready for it before {float(time):g}"
                        )
                    time = finishes[one]
                else:
                    time += meant(least.item(operation))
                time += meant(self.rules.lag.item(operation))
            return time

        jobs = {one.job for one in finishes}
        pairs = self.precedence[np.isin(self.precedence[:, 1], list(jobs))].tolist()
        for job in jobs | {before for before, _ in pairs}:
            ends[job] = walk(job, 0 if self.release is None else meant(self.release.item(job)))
        for before, job in pairs:
            walk(job, ends[before])

    def _check_queue(
        self, queue: list[Fixed], finishes: dict[Fixed, Any], stops: Stops, setups: Setups | None
    ) -> None:
        running = self.running()
        for before, one in zip([None, *queue], queue, strict=False):
            free = self._free(one.machine) if before is None else finishes[before]
            if before and free > meant(one.start):
                raise self._clash(one, f"{self._name(before)} is fixed there until {float(free):g}")
            if setups and one not in running:
                layer = one.machine // setups.sharers
                times = setups.table[layer][:, setups.rows_of(np.array(one.job))]
                least = min(times.min().item(), setups.initial[layer].item(one.job))
                if stops.run(free, meant(least))[1] > meant(one.start):
                    after = f"after {self._name(before)}" if before else "before then"
                    raise self._clash(one, f"there is no time for its setup {after}")

    def _check_tool(self, tool: int, users: list[Fixed], finishes: dict[Fixed, Any]) -> None:
        holders = list[Fixed]()
        for one in users:
            holders = [other for other in holders if finishes[other] > Fraction(meant(one.start))]
            if len(holders) >= self.rules.tool_count[tool]:
                name = quoted(self.rules.tool_names[tool])
                raise self._clash(
                    one, f"{self._name(holders[0])} is fixed too, and holds {name} then"
                )
            holders.append(one)


def without_other_machines(routing: Routing, fixed: list[Fixed]) -> Routing:
    machine = np.full(routing.operations, -1)
    for one in fixed:
        machine[routing.first_operation[one.job] + one.step] = one.machine
    wanted = machine[routing.operation]
    kept = (wanted < 0) | (wanted == routing.machine)
    first_mode = np.r_[0, kept.cumsum()][routing.first_mode]
    return Routing(routing.first_operation, first_mode, routing.machine[kept], routing.time[kept])


def without_setups_of(setups: Setups, running: list[Fixed], are_one_step: bool) -> Setups:
    """Work that is running has been set up."""
    layers = len(setups.table) if are_one_step else setups.machines
    table = np.broadcast_to(setups.table, (layers, *setups.table.shape[1:]))
    initial = np.array(np.broadcast_to(setups.initial, (layers, setups.initial.shape[1])))
    for one in running:
        initial[one.machine * layers // setups.machines, one.job] = 0
    return Setups(table, initial, setups.family, setups.machines)

"""The cost that a modelled GPU reaches in a short time, beside two real CPU threads in a longer.

python benchmarks/modelled.py LOG ESTIMATE [CASE ...]

Run it under an emulator that poses as the GPU and appends a JSON line for each launch to LOG.
`ESTIMATE LOG --times K` must print the seconds of a log, with K times the blocks. No figure here is
a measured GPU time, and the host's work between launches is left out.

1. A solve of no iterations shows how many chains the GPU gets.
2. A few iterations of two chains, scaled up to so many, give each kernel's rate.
3. The CPU runs that many chains, and is stopped when their launches add up to the time.
"""

import json
import subprocess
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple
from unittest import mock

import click
import numpy as np
from families import public_or_random

import gpu_sched as gs
from gpu_sched.devices.base import Launch
from gpu_sched.search.chains import DeviceChains
from gpu_sched.shops.permutation import beam_rounds

CASES = {
    "flow-shop-10": (50, 24),
    "setups": (100, 40),
    "release": (300, 24),
    "flow-shop-2": (300, 60),
    "tardiness": (3000, 16),
    "parallel": (200, 24),
    "job-shop": (30, 24),
    "flexible": (30, 24),
    "job-shop-tardiness": (30, 16),
}
"""The jobs, and the iterations to log."""
LOGGED_CHAINS = 2


class Rates(NamedTuple):
    """Modelled seconds."""

    chains: int
    launch: float
    iteration: float
    migration: float
    beam_node: float
    other_launch: float


class Meter:
    """Counts the work of a solve, on either device."""

    def __init__(self, on_work: Callable[[], None] = lambda: None) -> None:
        self.work, self._on_work = Counter[str](), on_work
        self._last: tuple[int, Any] = 0, 0
        self._met: tuple[int, Any] = 0, 0
        self._closed_iterations = 0.0

    @property
    def iterations(self) -> int:
        return self._last[0]

    def add(self, **work: float) -> None:
        self.work.update(work)  # type: ignore[arg-type]
        self._on_work()

    def note_round(self, states: Any, migrates: bool) -> None:
        """Between migrations all chains wait for the busiest, which is judged by its moves."""
        if migrates:
            self._met, self._closed_iterations = self._last, self.work["busiest"]
        self._last = iteration, moves = int(states.iteration.max()), states.moves.ravel()
        since = moves - self._met[1]
        busiest = (iteration - self._met[0]) * since.max() / max(1, since.mean())
        self.work["busiest"] = self._closed_iterations + busiest
        self.add(migrations=migrates)

    @contextmanager
    def attached(self) -> Iterator[None]:
        finish, run_beams, launch = DeviceChains.finish, beam_rounds.run_beams, Launch.__call__

        def metered_finish(chains: DeviceChains, begun: Any) -> Any:
            self.note_round(states := finish(chains, begun), len(begun.legs) > 1)
            return states

        def metered_beams(problem: Any, guide: Any, order: Any, beams: Any, device: Any) -> Any:
            self.add(beam_nodes=problem.size * (beams[0].width + 8))
            with mock.patch.object(Launch, "__call__", launch):
                return (yield from run_beams(problem, guide, order, beams, device))

        def metered_launch(built: Launch, blocks: int, *arguments: Any) -> None:
            self.add(other_launches=1)
            launch(built, blocks, *arguments)

        with (
            mock.patch.object(DeviceChains, "finish", metered_finish),
            mock.patch.object(beam_rounds, "run_beams", metered_beams),
            mock.patch.object(Launch, "__call__", metered_launch),
        ):
            yield


def rates_of(instance: gs.Instance, goal: dict, iterations: int, log: Path, estimate: str) -> Rates:
    def seconds(launches: list[dict], times: float = 1) -> float:
        log.write_text("".join(json.dumps(one) + "\n" for one in launches))
        return float(subprocess.check_output([estimate, log, "--times", str(times)]))

    meter, by_kernel = Meter(), defaultdict(list)
    chains = gs.solve(instance, device="cuda", iterations=0, **goal).chains
    log.write_text("")
    with meter.attached():
        few = {"chains": LOGGED_CHAINS, "iterations": iterations, "params": {"meet_every": 4}}
        gs.solve(instance, device="cuda", **few, **goal)
    for line in map(json.loads, log.read_text().splitlines()):
        by_kernel[line["kernel"].rpartition("_")[0]].append(line)
    advances, beams = (
        by_kernel.pop("advance", None) or by_kernel.pop("evolve"),
        by_kernel.pop("grow", []),
    )
    migrations = [
        one for name in ("merge", "cross", "regroup", "exchange") for one in by_kernel.pop(name, [])
    ]
    others, times = [one for lines in by_kernel.values() for one in lines], chains / LOGGED_CHAINS
    launch = seconds([advances[0] | {"longest_path": 0}], times=0)
    return Rates(
        chains,
        launch,
        iteration=(seconds(advances, times) - launch * len(advances)) / meter.iterations,
        migration=seconds(migrations, times) / len(migrations),
        beam_node=seconds(beams, times) / max(1, meter.work["beam_nodes"]),
        other_launch=seconds(others) / max(1, len(others)),
    )


def modelled_run(
    instance: gs.Instance, goal: dict, rates: Rates, limit: float, seed: int
) -> gs.Result:
    def stop_in_time() -> None:
        work = meter.work
        seconds = work["busiest"] * rates.iteration + work["beam_nodes"] * rates.beam_node
        seconds += work["migrations"] * (rates.migration + rates.launch)
        if seconds + work["other_launches"] * rates.other_launch > limit:
            raise KeyboardInterrupt

    meter = Meter(stop_in_time)
    with meter.attached():
        many = {"chains": rates.chains, "iterations": np.iinfo(np.int32).max, "seed": seed}
        return gs.solve(instance, device="cpu", **many, **goal)


@click.command(help=__doc__)
@click.argument("log", type=Path)
@click.argument("estimate")
@click.argument("names", nargs=-1)
@click.option("--gpu-seconds", default=0.4)
@click.option("--cpu-seconds", default=2.0)
@click.option("--seeds", default=3)
@click.option("--instances", default=1, help="Of each case. The first gives the rates.")
def main(log: Path, estimate: str, names: list[str], instances: int, **options: Any) -> None:
    for name in names or CASES:
        size, iterations = CASES[name]
        rates = rates_of(*public_or_random(name, size), iterations, log, estimate)
        for number in range(instances):
            compare(name, *public_or_random(name, size, number), rates, **options)


def compare(
    name: str,
    instance: gs.Instance,
    goal: dict,
    rates: Rates,
    gpu_seconds: float,
    cpu_seconds: float,
    seeds: int,
) -> None:
    timed = {"device": "cpu", "threads": 2, "time_limit": cpu_seconds, **goal}
    gpu = [modelled_run(instance, goal, rates, gpu_seconds, seed) for seed in range(seeds)]
    cpu = [gs.solve(instance, seed=seed, **timed) for seed in range(seeds)]
    modelled, measured = (mean(run.cost for run in runs) for runs in (gpu, cpu))
    print(
        f"{name}, {len(instance):,} jobs: {rates.chains} chains, "
        f"{mean(run.iterations for run in gpu):,.0f} iterations of "
        f"{1000 * rates.iteration:.2f} ms, modelled cost {modelled:,.0f}; two threads "
        f"{mean(run.iterations for run in cpu):,.0f} iterations, cost {measured:,.0f}: "
        f"{100 * (modelled / measured - 1):+.3f}%",
        flush=True,
    )


if __name__ == "__main__":
    main()

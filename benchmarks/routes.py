"""Shops with routes: the distance from the best known costs, and the stated gaps.

python benchmarks/routes.py job-shop flexible job-shop-tardiness hybrid-flow --time-limit 5
python benchmarks/routes.py workshops --time-limit 10 --each
python benchmarks/routes.py workshops --only workshop-3000-1 --copies 10 --time-limit 100 --each

A rival is a command for one thread. It runs once on each thread, with {seconds} and {seed} filled
in, and its best cost counts. It must print that cost first. On its standard input it gets the
numbers of jobs and machines; for each job its release, due date, weight and number of operations;
and for each operation its number of modes, with a machine from 0 and a time for each.
"""

import resource
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from statistics import mean

import click
import numpy as np
from sets import cases

import gpu_sched as gs


def as_text(instance: gs.Instance) -> str:
    place, zeros = (
        {name: own for own, name in enumerate(instance.machine_names)},
        [0] * len(instance),
    )
    words = [len(instance), instance.machines]
    dates = (zeros if own is None else own for own in (instance.release, instance.due))
    for route, *own in zip(instance.routes, *dates, instance.weight, strict=True):
        words += [*own, len(route)]
        for step in route:
            words += [len(step), *(one for name in step for one in (place[name], step[name]))]
    return " ".join(map(str, words))


def rival_cost(command: str, instance: gs.Instance, seconds: float, threads: int) -> int:
    def run(seed: int) -> int:
        words = shlex.split(command.format(seconds=seconds, seed=seed))
        return int(subprocess.check_output(words, input=as_text(instance), text=True).split()[0])

    with ThreadPoolExecutor(threads) as pool:
        return min(pool.map(run, range(1, threads + 1)))


def in_a_row(instance: gs.Instance, copies: int) -> gs.Instance:
    """Each copy's orders arrive after the last one's."""
    later = np.arange(copies).repeat(len(instance)) * instance.release.max()
    dates = {name: np.tile(getattr(instance, name), copies) + later for name in ("release", "due")}
    weight, machines = np.tile(instance.weight, copies), instance.machine_names
    return gs.Instance(routes=instance.routes * copies, machines=machines, weight=weight, **dates)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True)
@click.option("--time-limit", type=float, help="With none, the search stops by itself.")
@click.option("--threads", default=2)
@click.option("--seed", default=0)
@click.option("--rival", help="As in './tabu {seconds} {seed}'.")
@click.option("--only", multiple=True, help="Instances, by name.")
@click.option("--copies", default=1, help="Of a workshop, as one instance. No reference holds.")
@click.option("--each", is_flag=True, help="Print a line for each instance.")
def main(names, rival, only, copies, each, **options):
    for name in names:
        above, rivals, gaps, proved = [], [], [], 0
        for case in (one for one in cases(name) if not only or one.instance.name in only):
            instance = in_a_row(case.instance, copies) if copies > 1 else case.instance
            result = gs.solve(instance, device="cpu", **case.options, **options)
            above.append(100 * (result.cost / case.reference - 1))
            gaps.append(100 * result.gap)
            proved += result.status == "optimal"
            if rival:
                cost = rival_cost(rival, instance, options["time_limit"], options["threads"])
                rivals.append(100 * (cost / case.reference - 1))
            if each:
                memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
                print(
                    f"{case.instance.name}: {len(instance):,} jobs, cost {result.cost:,}, "
                    f"gap {gaps[-1]:.1f}%, {result.seconds:.1f} s, {memory} MB so far"
                    + f", {above[-1]:+.2f}%" * (copies == 1)
                    + (f", rival {rivals[-1]:+.2f}%" if rival else ""),
                    flush=True,
                )
        if copies == 1:
            print(
                f"{name}, {len(above)} instances: {mean(above):+.3f}%, "
                f"at worst {max(above):+.2f}%, stated gap {mean(gaps):.1f}%, {proved} proved"
                + (f"; rival {mean(rivals):+.3f}%" if rival else ""),
                flush=True,
            )


if __name__ == "__main__":
    main()

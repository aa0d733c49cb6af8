"""The engine beside other solvers, at equal time and threads.

python benchmarks/peers.py wt40 wt100 --every 10 --time-limit 2
python benchmarks/peers.py parallel vallada-ruiz --every 6 --time-limit 2
python benchmarks/peers.py job-shop flexible job-shop-tardiness hybrid-flow --every 4

On a GPU host, CUDA is measured beside the CPU. Every order is costed here, not by its solver.
"""

import json
import subprocess
import sys
from pathlib import Path
from statistics import mean

import click
from sets import cases

import gpu_sched as gs
from gpu_sched.devices import why_no_gpu
from gpu_sched.formats.json_format import to_json

OURS = {"through": "with_gpu_sched"}
SOLVERS = {
    "gpu-sched, CPU": OURS | {"device": "cpu"},
    "gpu-sched, CUDA": OURS | {"device": "cuda"},
    "PyJobShop (CP-SAT)": {"through": "with_pyjobshop"},
    "DIDPPy (CABS)": {"through": "with_didppy"},
    "Gurobi, m2": OURS | {"method": "m2", "solver": "gurobi"},
    "HiGHS, m2": OURS | {"method": "m2", "solver": "highs"},
}


def solvers_for(instance):
    if not (instance.is_parallel or instance.routing):
        return SOLVERS
    model = "with_pyjobshop_on_routes" if instance.routing else "with_pyjobshop_in_parallel"
    ours = {label: SOLVERS[label] for label in ("gpu-sched, CPU", "gpu-sched, CUDA")}
    return ours | {"PyJobShop (CP-SAT)": {"through": model}}


class PeerError(Exception):
    """The solver is not installed, or refuses the instance."""


def answer(case, request):
    jobs = to_json(case.instance)
    jobs = {
        name: own for name, own in jobs.items() if name not in ("name", "names", "early_weight")
    }
    process = subprocess.run(
        [sys.executable, Path(__file__).with_name("peer_models.py")],
        input=json.dumps(request | case.options | {"jobs": jobs}),
        capture_output=True,
        text=True,
    )
    if process.returncode:
        lines = process.stderr.strip().splitlines() or [f"exit status {process.returncode}"]
        raise PeerError(lines[-1][:160])
    return json.loads(process.stdout.splitlines()[-1])


def summary(chosen, request):
    answers = [answer(case, request) for case in chosen]
    costs = [
        (gs.evaluate(case.instance, one["sequence"], **case.options).cost, case.reference)
        for case, one in zip(chosen, answers, strict=True)
        if one["sequence"]
    ]
    gaps = [100 * (cost - best) / best for cost, best in costs if best]
    cells = [
        len(costs),
        sum(cost <= best for cost, best in costs),
        sum(one["proved"] for one in answers),
        f"{mean(gaps):.2f}%" if gaps else "",
    ]
    return " | ".join(map(str, cells))


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True)
@click.option("--time-limit", type=float, default=2.0)
@click.option("--threads", type=int, default=2)
@click.option("--every", type=int, default=1, help="Take every k-th instance.")
def main(names, every, **limits):
    for name in names:
        chosen = list(cases(name))[every // 2 :: every]
        print(f"\n| {name}, {len(chosen)} instances | solved | optimal | proved | mean gap |")
        print("|---|--:|--:|--:|--:|")
        for label, solver in solvers_for(chosen[0].instance).items():
            try:
                if solver.get("device") == "cuda" and why_no_gpu():
                    raise PeerError("no GPU")
                print(f"| {label} | {summary(chosen, solver | limits)} |", flush=True)
            except PeerError as error:
                print(f"| {label} | not run: {error} | | | |", flush=True)


if __name__ == "__main__":
    main()

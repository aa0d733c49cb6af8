"""How often, and how soon, a method reaches the reference value of benchmark sets.

python benchmarks/quality.py wt100 tanaka-wt --time-limit 1 --seeds 0,1,2
"""

import json
import resource
from collections import defaultdict
from statistics import mean, median

import click
from sets import cases

import gpu_sched as gs


@click.command(help=__doc__)
@click.argument("names", nargs=-1, required=True)
@click.option("--time-limit", type=float, help="With none, the search stops by itself.")
@click.option("--per-operation", type=float, help="The limit in ms, times jobs × machines.")
@click.option("--seeds", default="0")
@click.option("--threads", type=int, default=2)
@click.option("--chains", type=int)
@click.option("--device", default="cpu")
@click.option("--method", default="auto")
@click.option("--every", type=int, default=1, help="Take every k-th instance.")
@click.option("--only", default="", help="Take the groups whose name holds this text.")
@click.option("--whole-time", is_flag=True, help="Do not stop at the reference.")
@click.option("--params", default="{}", help="The method's parameters, as JSON.")
def main(
    names: list[str],
    per_operation: float | None,
    seeds: str,
    every: int,
    only: str,
    whole_time: bool,
    params: str,
    **options: object,
) -> None:
    for name in names:
        groups = defaultdict(list)
        for case in [case for case in cases(name) if only in case.group][::every]:
            slack = 0 if case.reference % 1 == 0 else 1e-9 * case.reference
            target = None if whole_time else case.reference + slack
            for seed in map(int, seeds.split(",")):
                keywords = options | case.options | {"params": json.loads(params)}
                if per_operation:
                    keywords["time_limit"] = per_operation * case.instance.duration.size / 1000
                result = gs.solve(case.instance, seed=seed, target=target, **keywords)
                if result.bound is not None and result.bound > case.reference + slack:
                    raise click.ClickException(f"{case.instance.name}: a bound above the reference")
                gap = 100 * (result.cost - case.reference) / (case.reference or 1)
                groups[case.group].append(
                    (case, result, gap, result.cost <= case.reference + slack)
                )
        for group, runs in groups.items():
            times = [result.seconds_to_best for _, result, _, reached in runs if reached] or [0]
            missed = [f"{case.instance.name} {gap:+.3g}%" for case, _, gap, ok in runs if not ok]
            proofs = [result.seconds for _, result, _, _ in runs if result.status == "optimal"]
            seconds = [result.seconds for _, result, _, _ in runs]
            print(
                f"{group}: reached {len(runs) - len(missed)}/{len(runs)}, "
                f"mean gap {mean(run[2] for run in runs):+.4f}%, "
                f"most {max(run[2] for run in runs):+.4f}%; stated gap at most "
                f"{100 * max(run[1].gap or 0 for run in runs):.2f}%; time to best mean "
                f"{1000 * mean(times):.1f} ms, most {1000 * max(times):.0f} ms; "
                f"median iterations {median(run[1].iterations for run in runs):,.0f}; "
                f"proved {len(proofs)} in a mean of {mean(proofs or [0]):.3f} s; "
                f"runs take a mean of {mean(seconds):.3f} s, most {max(seconds):.2f} s",
                *(["; missed", ", ".join(missed[:8])] if missed else []),
                flush=True,
            )
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB")


if __name__ == "__main__":
    main()

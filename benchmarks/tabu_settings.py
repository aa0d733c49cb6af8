"""How the flow-shop tabu searches' settings were chosen, on instances apart from the study's."""

from statistics import mean

import gpu_sched as gs
from gpu_sched.datasets.generators import generate

TRIED = {
    "tabu-insert": {"tenure": (10, 25), "memory": (2, 20), "cycle": (5, 100)},
    "tabu-johnson": {
        "phi": (0, 0.05),
        "semi": ("none", "B", "C"),
        "epsilon": (0.001,),
        "few": (0.1, 0.6),
    },
}
INSTANCES = [one for size in (50, 100) for one, _ in generate("flow-shop", size, 1, 1000)]


def costs(method: str, **params: object) -> list[float]:
    options = {"method": method, "params": params, "time_limit": 0.1, "threads": 1, "device": "cpu"}
    return [gs.solve(instance, **options).cost for instance in INSTANCES]


for method, tried in TRIED.items():
    defaults = costs(method)
    for name, values in tried.items():
        for value in values:
            pairs = zip(costs(method, **{name: value}), defaults, strict=True)
            change = mean(100 * (cost - base) / base for cost, base in pairs if base)
            print(f"{method} {name}={value}: {change:+.2f}% against the defaults", flush=True)

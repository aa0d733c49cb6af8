"""A random instance of each family, at any size."""

import numpy as np

import gpu_sched as gs

EARLY_TARDY = {"objective": "earliness-tardiness"}
FAMILIES = {
    "tardiness": ({}, ""),
    "squared-tardiness": ({"objective": "squared-tardiness"}, ""),
    "late-jobs": ({"objective": "late-jobs"}, ""),
    "expected-late-jobs": ({"objective": "expected-late-jobs", "due_cv": 0.1}, ""),
    "earliness-tardiness": (EARLY_TARDY, "early_weight"),
    "idle-start": (EARLY_TARDY | {"idle": "start"}, "early_weight"),
    "idle-free": (EARLY_TARDY | {"idle": "free"}, "early_weight"),
    "piecewise": ({"objective": "piecewise"}, "cost_points"),
    "function": ({"objective": lambda job, finish: (1 + job % 7) * finish**0.5}, ""),
    "precedence": ({}, "precedence"),
    "release": ({}, "release"),
    "setups": ({}, "setup"),
    "flow-shop-2": ({}, "2"),
    "flow-shop-20": ({}, "20"),
}


def family(name: str, size: int) -> tuple[gs.Instance, dict]:
    """The instance, and the keywords to solve it with."""
    (options, extra), draw = FAMILIES[name], np.random.default_rng(0).integers
    due, weight = draw(5 * size, 35 * size, size), draw(1, 11, size)
    fields = {"duration": draw(1, 101, size), "due": due, "weight": weight}
    if extra.isdigit():
        fields["duration"] = draw(1, 101, (size, int(extra)))
    elif extra:
        fields[extra] = {
            "early_weight": lambda: draw(1, 11, size),
            "cost_points": lambda: [
                [(d, 0), (d, 50 * w), (d + 1, 51 * w)] for d, w in zip(due, weight, strict=True)
            ],
            "precedence": lambda: [(draw(job), job) for job in range(1, size, 3)],
            "release": lambda: draw(0, 25 * size, size),
            "setup": lambda: draw(0, 41, (size, size), np.int16),
        }[extra]()
    return gs.Instance(**fields), options

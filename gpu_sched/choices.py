"""The names that options take. It imports nothing, so that `--help` stays quick."""

OBJECTIVES = (
    "tardiness",
    "late-jobs",
    "expected-late-jobs",
    "earliness-tardiness",
    "squared-tardiness",
    "piecewise",
)
IDLE = ("none", "start", "free")
DISTRIBUTIONS = ("normal", "uniform", "lognormal")
SOLVERS = ("auto", "gurobi", "highs")
FORMATS = ("csv", "json", "orlib", "sips", "geiger", "cicirello", "flow-shop", "common-due-date")

METHODS = {
    "auto": "engine",
    "exact": "exact",
    "branch-and-bound": "exact",
    "m1": "milp",
    "m1-linear": "milp",
    "m2": "milp",
    "tabu-swap": "tabu",
}
"""Each method and its module in gpu_sched.methods."""

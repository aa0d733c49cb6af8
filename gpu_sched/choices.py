"""The names that options take. It imports nothing, so that `--help` stays quick."""

OBJECTIVES = (
    "tardiness",
    "late-jobs",
    "expected-late-jobs",
    "earliness-tardiness",
    "squared-tardiness",
    "piecewise",
    "completion",
    "makespan",
    "max-lateness",
)
WITHOUT_DUE_DATES = ("completion", "makespan")
GOAL_OPTIONS = ("objective", "idle", "setup_weight")
IDLE = ("none", "start", "free")
SHOPS = ("flow", "parallel")
LIST_SHOPS = (*SHOPS, "job")
TEMPLATES = ("one-machine", "parallel", "flow", "hybrid-flow", "job")
DISTRIBUTIONS = ("normal", "uniform", "lognormal")
SOLVERS = ("auto", "gurobi", "highs")
FORMATS = (
    "csv",
    "mapping",
    "json",
    "orlib",
    "sips",
    "geiger",
    "cicirello",
    "flow-shop",
    "common-due-date",
    "taillard",
    "vallada-ruiz",
    "job-shop",
    "fjs",
    "hybrid-flow",
)
LATENESS = "calendar", "working"
BLANK_DUE = ("never-late", "leave-out")
RUN_PLOTS = ("convergence", "time-to-target", "profile", "threads")
STUDIES = ("milp-threads", "flow-shop-blocks", "stability", "general-cost", "early-tardy-setups")

METHODS = {
    "auto": "methods.engine",
    "exact": "methods.exact",
    "branch-and-bound": "methods.exact",
    "m1": "papers.milp",
    "m1-linear": "papers.milp",
    "m2": "papers.milp",
    "au": "papers.urgency",
    **dict.fromkeys(("h1", "h2", "h2.1", "h2.2"), "papers.reinsertion"),
    **dict.fromkeys(("tabu-swap", "tabu-insert", "tabu-blocks", "tabu-johnson"), "papers.tabu"),
    "two-stage": "papers.two_stage",
}
"""Each method and its module in gpu_sched."""

"""Stores whose costs are chosen by a test."""

import dataclasses

import gpu_sched as gs
from cases import seeded
from gpu_sched.runs.store import Store
from gpu_sched.runs.table import Record

NOT_RUN = object()


def made_up(folder, costs, references=None, options=None, size=3, **fields):
    """`costs` has a list for each method, with one for each instance. None is no solution."""
    result, records = gs.solve(seeded(size), method="au"), []
    for method, own in costs.items():
        for index, cost in enumerate(own):
            status = "no-solution" if cost is None else "feasible"
            changes = {"method": method, "cost": cost, "status": status, **fields}
            asked = {"method": method, **(options or {})}
            record = Record(seeded(size, seed=index), asked, dataclasses.replace(result, **changes))
            if cost is not NOT_RUN:
                reference = references and references[index]
                records.append(dataclasses.replace(record, reference=reference))
    Store(folder).add(records)
    return gs.load_runs(folder)

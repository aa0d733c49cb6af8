"""One solver on one instance: a JSON request in, a JSON answer out.

Each solver gets a process to itself, because OR-Tools and HiGHS clash in one. The two general
solvers get what a careful modeller would give them: a short horizon, and on one machine Emmons's
dominance rule.
"""

import itertools
import json
import sys


def dominance_pairs(duration, due, weight):
    """Some optimal order has a job before every job that is longer, due later and lighter."""
    ranked = sorted(range(len(due)), key=lambda job: (duration[job], due[job], -weight[job]))
    return [
        (one, other)
        for one, other in itertools.combinations(ranked, 2)
        if due[one] <= max(due[other], duration[other]) and weight[one] >= weight[other]
    ]


def with_pyjobshop(jobs, time_limit, threads):
    from pyjobshop import Model, SolveStatus

    model, tasks = Model(), []
    machine = model.add_machine()
    for duration, due, weight in zip(jobs["duration"], jobs["due"], jobs["weight"], strict=True):
        job = model.add_job(weight=weight, due_date=due)
        tasks.append(model.add_task(job, latest_end=sum(jobs["duration"])))
        model.add_mode(tasks[-1], machine, duration)
    for before, after in dominance_pairs(**jobs):
        model.add_end_before_start(tasks[before], tasks[after])
    model.set_objective(weight_total_tardiness=1)
    result = model.solve(time_limit=time_limit, num_workers=threads, display=False)
    starts = [task.start for task in result.best.tasks]
    return sorted(range(len(starts)), key=starts.__getitem__), result.status == SolveStatus.OPTIMAL


def with_pyjobshop_in_parallel(jobs, objective, time_limit, threads):
    """Weighted tardiness on identical machines, or makespan with a duration on each and setups."""
    from pyjobshop import Model, SolveStatus

    model, tasks, is_alike = Model(), [], "machines" in jobs
    machines = [model.add_machine() for _ in range(jobs.get("machines") or len(jobs["setup"]))]
    for number, duration in enumerate(jobs["duration"]):
        if is_alike:
            job = model.add_job(weight=jobs["weight"][number], due_date=jobs["due"][number])
            horizon = sum(jobs["duration"]) // len(machines) + max(jobs["duration"])
        tasks.append(model.add_task(job, latest_end=horizon) if is_alike else model.add_task())
        for own, machine in enumerate(machines):
            model.add_mode(tasks[-1], machine, duration if is_alike else duration[own])
    for machine, table in zip(machines, jobs.get("setup", ()), strict=False):
        for one, other in itertools.permutations(range(len(tasks)), 2):
            model.add_setup_time(machine, tasks[one], tasks[other], table[one][other])
    weight = "weight_makespan" if objective == "makespan" else "weight_total_tardiness"
    model.set_objective(**{weight: 1})
    result = model.solve(time_limit=time_limit, num_workers=threads, display=False)
    queues = [[] for _ in machines]
    for number, task in sorted(enumerate(result.best.tasks), key=lambda pair: pair[1].start):
        queues[task.resources[0]].append(number)
    return queues if result.best.tasks else [], result.status == SolveStatus.OPTIMAL


def with_pyjobshop_on_routes(jobs, objective, time_limit, threads):
    """A stage is one resource with a capacity, which CP-SAT solves far better than its machines."""
    from pyjobshop import Model, SolveStatus

    model, steps, stages = Model(), [], jobs.get("stages")
    if stages:
        resources = [model.add_renewable(capacity=count) for count in stages]
        routes = [[{stage: time} for stage, time in enumerate(row)] for row in jobs["duration"]]
    else:
        resources, routes = {name: model.add_machine() for name in jobs["machines"]}, jobs["routes"]
    for number, route in enumerate(routes):
        dates = {"due_date": jobs["due"][number]} if "due" in jobs else {}
        dates |= {"release_date": jobs["release"][number]} if "release" in jobs else {}
        job = model.add_job(weight=jobs["weight"][number], **dates)
        tasks = [model.add_task(job) for _ in route]
        for task, modes in zip(tasks, route, strict=True):
            for resource, time in modes.items():
                model.add_mode(task, resources[resource], time, *[1] * bool(stages))
        for before, after in itertools.pairwise(tasks):
            model.add_end_before_start(before, after)
        steps += [(number, step) for step in range(len(route))]
    weight = "weight_makespan" if objective == "makespan" else "weight_total_tardiness"
    model.set_objective(**{weight: 1})
    result = model.solve(time_limit=time_limit, num_workers=threads, display=False)
    firsts, plan = [0, *itertools.accumulate(stages or ())], []
    free = [0] * firsts[-1]
    timed = zip(steps, result.best.tasks, strict=False)
    for (job, step), task in sorted(timed, key=lambda pair: (pair[1].start, pair[1].end)):
        machine = task.resources[0]
        if stages:
            machine = min(range(firsts[step], firsts[step + 1]), key=free.__getitem__)
            free[machine] = task.end
        plan.append({"job": job, "step": step, "machine": machine})
    return plan, result.status == SolveStatus.OPTIMAL


def with_didppy(jobs, time_limit, threads):
    import didppy as dp

    model, size, pairs = dp.Model(), len(jobs["due"]), dominance_pairs(**jobs)
    job_type = model.add_object_type(number=size)
    done = model.add_set_var(object_type=job_type, target=[])
    now = model.add_int_var(target=0)
    model.add_base_case([done.len() == size])
    model.add_dual_bound(0)
    for job in range(size):
        before = [one for one, other in pairs if other == job]
        finish = now + jobs["duration"][job]
        step = dp.Transition(
            name=str(job),
            cost=dp.IntExpr.state_cost()
            + jobs["weight"][job] * dp.max(0, finish - jobs["due"][job]),
            effects=[(done, done.add(job)), (now, finish)],
            preconditions=[
                ~done.contains(job),
                model.create_set_const(object_type=job_type, value=before).issubset(done),
            ],
        )
        model.add_transition(step)
    found = dp.CABS(model, time_limit=time_limit, threads=threads, quiet=True).search()
    return [int(step.name) for step in found.transitions], found.is_optimal


def with_gpu_sched(jobs, **options):
    import gpu_sched as gs

    result = gs.solve(instance := gs.Instance(**jobs), **options)
    operations = [one._asdict() for one in result.schedule.operations] if instance.routing else None
    return operations or result.sequences, result.status == "optimal"


if __name__ == "__main__":
    request = json.load(sys.stdin)
    sequence, proved = globals()[request.pop("through")](**request)
    print(json.dumps({"sequence": sequence, "proved": proved}))

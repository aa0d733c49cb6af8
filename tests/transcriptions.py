"""The published methods in plain Python, rule by rule. Nothing here comes from the product."""

import itertools
import math
from fractions import Fraction

import oracle


def alpha_blocks(case, order, alpha):
    alpha, finish, blocks = Fraction(str(alpha)), oracle.finishes(case, order), []

    def on_time(jobs):
        return finish[jobs[-1]] <= alpha * min(case["due"][job] for job in jobs)

    def late(jobs):
        start = finish[jobs[0]] - case["duration"][jobs[0]]
        return all(start + case["duration"][job] > alpha * case["due"][job] for job in jobs)

    for job in order:
        if blocks and (on_time if on_time(blocks[-1][:1]) else late)([*blocks[-1], job]):
            blocks[-1].append(job)
        else:
            blocks.append([job])
    return blocks


def best_allowed(case, goal, order, kind, tabu, blocks):
    """(cost, origin, target), dropping the oldest entries while every move is forbidden."""
    places = range(len(order))
    moves = [
        (oracle.cost(case, goal, new), a, b)
        for a in places
        for b in places
        if (a < b if kind == "swap" else a != b)
        and not any(order[a] in block and order[b] in block for block in blocks)
        and oracle.is_feasible(case, new := oracle.moved(order, kind, a, b))
    ]
    while True:
        allowed = [
            (cost, a, b)
            for cost, a, b in moves
            if all((r, to) != (order[a], b) or cost < limit for r, to, limit in tabu)
        ]
        if allowed or not tabu:
            return min(allowed, default=None)
        tabu.pop(0)


def tabu_swap(case, goal, iterations=None, alpha=None):
    size = len(case["due"])
    order, tabu = list(range(size)), []
    best = order
    for _ in range(size if iterations is None else iterations):
        blocks = [] if alpha is None else alpha_blocks(case, order, alpha)
        if move := best_allowed(case, goal, order, "swap", tabu, blocks):
            cost, a, b = move
            tabu = [*tabu, (order[a], b, cost)][-size:]
            order = oracle.moved(order, "swap", a, b)
            best = min(best, order, key=lambda one: oracle.cost(case, goal, one))
    return best


def apparent_urgency(case, k=2):
    waiting, order, now = list(range(len(case["due"]))), [], 0
    mean = sum(case["duration"]) / len(waiting)

    def urgency(job):
        slack = max(0, case["due"][job] - case["duration"][job] - now)
        return case["weight"][job] / case["duration"][job] * math.exp(-slack / (k * mean))

    while waiting:
        order.append(max(waiting, key=urgency))
        waiting.remove(order[-1])
        now += case["duration"][order[-1]]
    return order


def procedure_h(case, goal, method):
    def key(job):
        time, weight = sum(oracle.times_of(case, job)), case["weight"][job]
        return {"h2.1": weight, "h2.2": weight / time if time else math.inf}.get(method, time)

    waiting, order = sorted(range(len(case["due"])), key=key), []
    while waiting:
        order.append(
            next(
                job
                for job in waiting
                if not any(b == job and a in waiting for a, b in case.get("precedence", []))
            )
        )
        waiting.remove(order[-1])
    for _ in range(1 if method == "h1" else len(order)):
        before = order
        for job in before:
            places = (
                oracle.moved(order, "insert", order.index(job), to) for to in range(len(order))
            )
            order = min(
                [order, *(one for one in places if oracle.is_feasible(case, one))],
                key=lambda one: oracle.cost(case, goal, one),
            )
        if order == before:
            break
    return order


def johnson(case, jobs):
    def key(job):
        first, second = case["duration"][job]
        return (0, first) if first <= second else (1, -second)

    return sorted(jobs, key=key)


def flow_blocks(case, order, sorts, rule, settings):
    """The reordered order, its blocks, and how many jobs its T-blocks cover."""
    epsilon, phi = (Fraction(str(settings[name])) for name in ("epsilon", "phi"))
    done, blocks, covered, skip_until = [], [], 0, 0

    def end(jobs):
        return oracle.finishes(case, done + jobs)[(done + jobs)[-1]] if done + jobs else 0

    def is_t_block(jobs, after):
        inner = johnson(case, jobs) if sorts else jobs
        finish = oracle.finishes(case, done + inner)
        if all(finish[job] <= case["due"][job] for job in jobs):
            return True
        if rule == "A":
            return oracle.cost(case, {}, done + inner + after) <= (1 + epsilon) * oracle.cost(
                case, {}, done + jobs + after
            )
        if rule == "B":
            return (
                sum(oracle.job_cost(case, {}, job, finish[job]) for job in jobs)
                <= settings["lambda"]
            )
        return rule == "C" and end(jobs) - end(inner) <= phi * end(jobs)

    while rest := order[len(done) :]:
        count = next(
            (k for k in range(len(rest)) if not is_t_block(rest[: k + 1], rest[k + 1 :])), len(rest)
        )
        late = list(
            itertools.takewhile(
                lambda job: case["due"][job] < end([]) + case["duration"][job][1], rest
            )
        )
        block = rest[:1]
        if count >= 4:
            block, covered = johnson(case, rest[:count]) if sorts else rest[:count], covered + count
        elif len(late) >= 4 and len(done) >= skip_until:
            dense = sorted(
                late, key=lambda job: -Fraction(case["weight"][job], sum(case["duration"][job]))
            )
            if end(dense) <= (1 + phi) * end(johnson(case, late)):
                block = dense
            else:
                skip_until = len(done) + len(late)
        blocks.append(block)
        done += block
    return done, blocks, covered


def tabu_insert(case, method, iterations, settings):
    def cost(order):
        return oracle.cost(case, {}, order)

    order = best = sorted(range(len(case["due"])), key=case["due"].__getitem__)
    tabu, saved, record, repeats, at_saved, done = [], [], math.inf, 0, False, 0
    while done < iterations and cost(best) > 0:
        if cost(best) == cost(order) < record:
            saved = [*saved, [order, list(tabu)]][-settings["memory"] :]
            record, at_saved, repeats = cost(order), True, 0
        elif repeats >= settings["cycle"]:
            order, tabu, at_saved, repeats = saved[-1][0], list(saved[-1][1]), len(saved) == 1, 0
            saved = saved[:-1] or saved
        blocks = []
        if method != "tabu-insert":
            sorts = method == "tabu-johnson"
            changed, blocks, covered = flow_blocks(case, order, sorts, None, settings)
            if sorts and settings["semi"] != "none" and covered < settings["few"] * len(order):
                changed, blocks, _ = flow_blocks(case, order, sorts, settings["semi"], settings)
            order, best = changed, min(best, changed, key=cost)
        done += 1
        if move := best_allowed(case, {}, order, "insert", tabu, blocks):
            entry = order[move[1]], move[2], move[0]
            repeats = repeats + 1 if any(limit == move[0] for *_, limit in tabu) else 0
            tabu = [*tabu, entry][-settings["tenure"] :]
            if at_saved:
                saved[-1][1], at_saved = [*saved[-1][1], entry][-settings["tenure"] :], False
            order = oracle.moved(order, "insert", *move[1:])
            best = min(best, order, key=cost)
    return best


def two_stage(case, order):
    """From the first stage's order: the final order, the kept delay, and the cost at it."""
    bare, delay, places = {"duration": case["duration"]}, 0, range(len(order))
    while True:
        early = [
            case["due"][job] - end
            for job, end in oracle.finishes(bare, order, delay).items()
            if end < case["due"][job]
        ]
        if len(early) < len(order) - len(early):
            break
        delay += min(early)

    def cost(one):
        goal = {"objective": "earliness-tardiness"}
        return sum(
            oracle.job_cost(case, goal, *pair) for pair in oracle.finishes(case, one, delay).items()
        )

    kinds = [
        ("swap", lambda d: d == 1),
        ("swap", lambda d: d > 1),
        ("insert", lambda d: d < 0),
        ("insert", lambda d: d > 0),
    ]
    while True:
        for kind, wanted in kinds:
            best = min(
                [
                    order,
                    *(
                        oracle.moved(order, kind, a, b)
                        for a in places
                        for b in places
                        if wanted(b - a)
                    ),
                ],
                key=cost,
            )
            if best != order:
                order = best
                break
        else:
            return order, delay, cost(order)

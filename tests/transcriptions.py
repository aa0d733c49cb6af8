"""The published methods in plain Python, rule by rule. Nothing here comes from the product."""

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

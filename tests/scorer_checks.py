"""Holding every call of a Scorer to the oracles, on any device."""

import itertools
import math

import numpy as np

import gpu_sched as gs
import oracle
import queue_oracle


def queues_in(tour):
    queues = [[]]
    for job in tour:
        queues.append([]) if job == -1 else queues[-1].append(job)
    return queues


def true_cost(case, goal, sequence, keeps_deadlines=True):
    """Of just the jobs that it holds."""
    pairs = [pair for pair in case.get("precedence", []) if set(pair) <= set(sequence)]
    case = case | {"precedence": pairs}
    judge, plan = (queue_oracle, queues_in(sequence)) if "shop" in case else (oracle, sequence)
    rules = {name: own for name, own in case.items() if keeps_deadlines or name != "deadline"}
    if not judge.is_feasible(rules, plan):
        return math.inf
    return float(judge.cost(case, goal, plan))


def check_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-6)


def check_moves(scorer, case, goal, sequences, kind):
    places, matrices = range(len(sequences[0])), []
    for sequence in sequences:
        before, matrix = true_cost(case, goal, sequence, False), np.empty((len(places),) * 2)
        for a, b in itertools.product(places, places):
            moves_separator = a != b and -1 in (sequence[a], sequence[b if kind == "swap" else a])
            after = true_cost(case, goal, oracle.moved(sequence, kind, a, b))
            matrix[a, b] = math.inf if moves_separator else after - before
        matrices.append(matrix)
    check_close(scorer.moves(np.array(sequences), kind), matrices)
    check_close(scorer.moves(sequences[0], kind), matrices[0])
    bests = list(zip(*scorer.best_move(np.array(sequences), kind), strict=True))
    assert scorer.best_move(sequences[0], kind) == bests[0]
    for matrix, (a, b, change) in zip(matrices, bests, strict=True):
        np.fill_diagonal(matrix, math.inf)
        check_close([matrix[a, b], matrix.min()], [change, change])


def check_scorer(case, goal, random, device="cpu"):
    scorer, size = gs.Scorer(gs.Instance(**case), device=device, **goal), len(case["duration"])
    separators = [-1] * (case.get("machines", 1) - 1)

    def drawn(count):
        entries = [*random.sample(range(size), count), *separators]
        return random.sample(entries, len(entries))

    for count in {size, random.randint(1, size)}:
        sequences = [drawn(count) for _ in range(3)]
        costs = [true_cost(case, goal, one) for one in sequences]
        check_close(scorer.cost(np.array(sequences)), costs)
        check_close(scorer.cost(sequences[0]), costs[0])
        workable = [one for one in sequences if true_cost(case, goal, one, False) < math.inf]
        for kind in ("swap", "insert") if workable else ():
            check_moves(scorer, case, goal, workable[:2], kind)
        jobs = [max(one) for one in sequences]
        partials = [[job for job in one if job != max(one)] for one in sequences]
        costs = [
            [
                true_cost(case, goal, [*one[:place], job, *one[place:]])
                for place in range(len(one) + 1)
            ]
            for one, job in zip(partials, jobs, strict=True)
        ]
        check_close(scorer.insertions(np.array(partials, int), np.array(jobs)), costs)
        check_close(scorer.insertions(partials[0], jobs[0]), costs[0])

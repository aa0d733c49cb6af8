"""Lagrangian relaxation of machine capacity: first orders and a bound for large instances.

`one_machine` stands for a problem, `dual_solver` finds the multipliers (prices) of its time,
`dual_bound` makes a bound of them, and `orders` makes sequences. All of it is in integers.
"""

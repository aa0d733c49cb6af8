"""The price relaxation: a first order and a lower bound for large instances.

`machines` reduces a problem to one machine, `market` finds the prices of its time, `tariff` makes a
bound of them, and `orders` turns the jobs' choices into sequences. All of it is in integers.
"""

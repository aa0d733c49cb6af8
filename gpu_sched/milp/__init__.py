"""Mixed-integer models of weighted tardiness, each written once, and the solvers for them."""

"""Two solvers of one-vs-one SVMs, and the one vote that turns their decisions into classes.

`smo` fits a whole grid of C on a Gram matrix, for the comparisons and their models. `one_vs_one` fits one model of any
size in bounded memory, for `HeatKernelSVC`.
"""

"""What is fitted: the classifiers, their solvers, k-means, and the table of methods.

There are two solvers. `smo` fits a whole grid of C on a Gram matrix, for cross-validation. `svm` fits one model of any
size in bounded memory, for `HeatKernelSVC`.
"""

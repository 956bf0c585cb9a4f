"""What is fitted: the classifiers, their solvers, k-means, and the table of methods."""

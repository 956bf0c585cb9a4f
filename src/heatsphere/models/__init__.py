"""What is fitted: the table of methods, the SVM solvers, the two public estimators, and k-means representatives."""

"""The solver behind `HeatKernelSVC`, which computes kernel values as it needs them and keeps a bounded number."""

"""The mathematics: maps to the sphere, the heat kernel, and Gram matrices. It knows only arrays."""

from heatsphere._moved import former_names

__getattr__ = former_names("kernels")

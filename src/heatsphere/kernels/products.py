"""Inner products of mostly empty rows with a dense block. On word counts this beats BLAS, which multiplies zeros."""

import numpy as np

from heatsphere.kernels.jit import compiled


@compiled
def sparse_times_dense(starts: np.ndarray, features: np.ndarray, values: np.ndarray, B: np.ndarray) -> np.ndarray:
    """A @ B, for A in CSR form."""
    out = np.zeros((starts.size - 1, B.shape[1]))
    for i in range(starts.size - 1):
        rest = starts[i + 1] - (starts[i + 1] - starts[i]) % 4
        for p in range(starts[i], rest, 4):  # four at a time, to load and store `out` less often
            f0, f1, f2, f3 = features[p], features[p + 1], features[p + 2], features[p + 3]
            v0, v1, v2, v3 = values[p], values[p + 1], values[p + 2], values[p + 3]
            for k in range(B.shape[1]):
                out[i, k] += v0 * B[f0, k] + v1 * B[f1, k] + v2 * B[f2, k] + v3 * B[f3, k]
        for p in range(rest, starts[i + 1]):
            f0, v0 = features[p], values[p]
            for k in range(B.shape[1]):
                out[i, k] += v0 * B[f0, k]
    return out

import sys

from support import run

PROGRAM = """
import hashlib, numpy as np
from heatsphere import log_heat_kernel
cosines = np.cos(np.linspace(0, np.pi, 500))
print([hashlib.sha256(log_heat_kernel(cosines, n, t)).hexdigest() for n, t in ((3, 0.01), (3, 0.4), (1000, 1e-4))])
"""


def test_the_log_kernel_has_the_same_bits_when_freshly_compiled_and_from_the_cache(tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    fresh = run([sys.executable, "-c", PROGRAM], tmp_path, env)
    assert list(tmp_path.glob("cache/*/antipode.*.nbc"))
    assert run([sys.executable, "-c", PROGRAM], tmp_path, env) == fresh

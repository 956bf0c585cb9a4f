"""Seeds from names, so that adding a task or a data set moves no other number."""

import hashlib


def seed_for(*names: object) -> int:
    return int.from_bytes(hashlib.sha256("\0".join(map(str, names)).encode()).digest()[:4], "big")

"""The progress of a fit, on standard error."""

from threading import Lock

from tqdm import tqdm


class Progress:
    """A bar over the pairs of classes. A quiet fit makes none, since even a disabled bar starts a thread."""

    def __init__(self, pairs: int, verbose: bool) -> None:
        self.bar = tqdm(total=pairs, desc="Pairs of classes", unit="pair", miniters=0) if verbose else None
        self.lock = Lock()

    def solved(self, pairs: int) -> None:
        if self.bar is not None:
            with self.lock:
                self.bar.set_postfix_str("", refresh=False)
                self.bar.update(pairs)

    def solving(self, violation: float) -> None:
        """Within a large pair, the sign of progress is the violation, which falls to the tolerance."""
        if self.bar is not None:
            self.bar.set_postfix_str(f"violation {violation:.2g}", refresh=False)
            self.bar.update(0)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()

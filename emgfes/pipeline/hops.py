"""Cutting a stream into equal hops, so that no result depends on how the samples were grouped when they arrived."""

from emgfes.samples import Block

HOP_S = 0.02


def hop_samples(rate_hz: float) -> int:
    """Return the number of samples in a hop, which is the time between two decisions: about `HOP_S`."""
    return max(1, round(HOP_S * rate_hz))


class Hopper:
    """Cuts a stream into hops of `size` samples."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._left: Block | None = None

    def cut(self, block: Block) -> list[Block]:
        """Take a block of any length, and return the hops that it completes. The rest is kept for the next call."""
        if not len(block):
            return []
        if self._left is not None:
            block = Block.join([self._left, block])
        elif len(block) == self._size:
            return [block]
        whole = len(block) - len(block) % self._size
        self._left = block[whole:] if whole < len(block) else None
        return [block[start : start + self._size] for start in range(0, whole, self._size)]

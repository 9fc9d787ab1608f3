"""Cutting a stream into equal hops, so that nothing downstream sees how it arrived."""

from emgfes.samples import Block

HOP_S = 0.02


def hop_samples(rate_hz: float) -> int:
    """The samples between two decisions."""
    return max(1, round(HOP_S * rate_hz))


class Hopper:
    """Hands out whole hops and keeps the remainder for the next block."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._left: Block | None = None

    def cut(self, block: Block) -> list[Block]:
        if not len(block):
            return []
        if self._left is not None:
            block = Block.join([self._left, block])
        elif len(block) == self._size:
            return [block]
        whole = len(block) - len(block) % self._size
        self._left = block[whole:] if whole < len(block) else None
        return [block[start : start + self._size] for start in range(0, whole, self._size)]

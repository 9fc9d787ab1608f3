"""Signals: a block on its way through the loop, and a whole recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Labels = NDArray[np.str_]

ADS1299_RANGE_UV = 187_500.0  # at gain 24; also assumed for files, which never state their range
LABELS = ("rest", "close", "open", "close_light", "close_full", "open_light", "open_full", "vibration", "other")
SETTLE_S = 1.0
TICK_HZ = 50.0  # of the empty samples that mark time where there is no sensor


class Sensor(StrEnum):
    """What a controller reads. An accelerometer's samples are in g, wherever a name says µV."""

    EMG = "emg"
    ACCELEROMETER = "accelerometer"
    NONE = "none"


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples, a row each. `bridged` marks the rows made up for lost ones."""

    uv: Floats
    bridged: Flags

    @staticmethod
    def of(uv: Floats) -> "Block":
        return Block(uv, np.zeros(len(uv), dtype=bool))

    @staticmethod
    def empty(channels: int) -> "Block":
        return Block.of(np.empty((0, channels)))

    @staticmethod
    def join(blocks: Sequence["Block"]) -> "Block":
        return Block(np.concatenate([b.uv for b in blocks]), np.concatenate([b.bridged for b in blocks]))

    def __len__(self) -> int:
        return len(self.uv)

    def __getitem__(self, rows: slice) -> "Block":
        return Block(self.uv[rows], self.bridged[rows])


def bridge(positions: NDArray[np.int64], uv: Floats) -> Block:
    """Put each row at its position, counted from 0, and draw straight lines across the gaps."""
    if positions[-1] == len(uv) - 1:
        return Block.of(uv)
    every = np.arange(positions[-1] + 1)
    bridged = np.ones(len(every), dtype=bool)
    bridged[positions] = False
    return Block(np.column_stack([np.interp(every, positions, column) for column in uv.T]), bridged)


class Span(NamedTuple):
    """A run of one label, from `start` up to but not including `stop`."""

    label: str
    start: int
    stop: int

    @property
    def movement(self) -> str:
        """The label without its effort: `close` for `close_light`."""
        return self.label.partition("_")[0]


def settled(span: Span, rate_hz: float, settle_s: float = SETTLE_S) -> slice:
    """A span without its first second, or without its first half if it is short."""
    return slice(span.start + min(round(settle_s * rate_hz), (span.stop - span.start) // 2), span.stop)


def spans(labels: Labels) -> list[Span]:
    """The labelled runs, in order."""
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist()] if len(labels) else []
    runs = zip(edges, [*edges[1:], len(labels)], strict=False)
    return [Span(str(labels[start]), start, stop) for start, stop in runs if labels[start]]


@dataclass(frozen=True)
class Recording:
    """Evenly spaced samples, with a label each; the label is empty where nothing is known."""

    rate_hz: float
    channels: tuple[str, ...]
    block: Block
    time_s: Floats
    labels: Labels

    @staticmethod
    def of(rate_hz: float, channels: Sequence[str], block: Block, labels: Labels | None = None) -> "Recording":
        labels = np.full(len(block), "") if labels is None else labels
        return Recording(rate_hz, tuple(channels), block, np.arange(len(block)) / rate_hz, labels)

    @staticmethod
    def join(parts: Sequence["Recording"]) -> "Recording":
        return Recording(
            parts[0].rate_hz,
            parts[0].channels,
            Block.join([part.block for part in parts]),
            np.concatenate([part.time_s for part in parts]),
            np.concatenate([part.labels for part in parts]),
        )

    def first_channels(self, count: int) -> "Recording":
        block = Block(self.block.uv[:, :count], self.block.bridged)
        return Recording(self.rate_hz, self.channels[:count], block, self.time_s, self.labels)

    def __len__(self) -> int:
        return len(self.block)

    def __getitem__(self, rows: slice) -> "Recording":
        return Recording(self.rate_hz, self.channels, self.block[rows], self.time_s[rows], self.labels[rows])

"""The engine's inputs. Each has a stream of its own, with its own rate, counts and way of arriving."""

import numpy as np

from emgfes.devices.amplifier import Amplifier, BurstMeter
from emgfes.samples import Block

SIGNAL = "signal"  # the stream that the method reads
_SILENT_S = 1.2
_MEASURE_S = 0.5


class InputStream:
    """One source of samples, and what is known of how they have arrived."""

    def __init__(self, source: Amplifier, now_s: float) -> None:
        self.source = source
        self.samples = self.lost_samples = 0
        self._unreported: list[Block] = []
        self.measure_afresh(now_s)

    def measure_afresh(self, now_s: float) -> None:
        """Forget how samples arrived: at the start, and after a check has held the stream up."""
        self.bursts, self._heard_s = BurstMeter(), now_s
        self._burst_s: float | None = None
        self._burst_measured_s = now_s

    def recent_burst_s(self, now_s: float) -> float | None:
        """`bursts.burst_s` for reports. It is costly, so once it is known it is measured only twice a second."""
        if self._burst_s is None or abs(now_s - self._burst_measured_s) >= _MEASURE_S:
            self._burst_s, self._burst_measured_s = self.bursts.burst_s, now_s
        return self._burst_s

    def keep(self, block: Block, now_s: float) -> None:
        """Count what was read at the time `now_s`, and keep it for the next report."""
        if len(block):
            self.bursts.arrived(len(block), now_s)
            self._heard_s = now_s
            self._unreported.append(block)
            self.samples += len(block)
            self.lost_samples += int(np.count_nonzero(block.bridged))

    def take_unreported(self) -> Block | None:
        """The samples kept since the last call, if there are any."""
        blocks, self._unreported = self._unreported, []
        return Block.join(blocks) if blocks else None

    def is_lost(self, now_s: float) -> bool:
        """Whether it has been silent for so long that the operator should be told, armed or not."""
        return now_s - self._heard_s > _SILENT_S and not self.source.finished

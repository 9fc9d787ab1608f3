"""What the engine is told, and what it tells."""

from dataclasses import dataclass

from emgfes.control.gate import Phase
from emgfes.control.profile import Profile
from emgfes.control.therapy import Decision
from emgfes.pipeline.quality import Trouble
from emgfes.samples import Block
from emgfes.stimulation import SILENT, Drive, State
from emgfes.text import Text

UNSTOPPED = Text("The stimulator has not confirmed the stop; press its hardware stop now, then check its cable.")


@dataclass(frozen=True)
class Load:
    """Start deciding with this profile, disarmed."""

    profile: Profile


@dataclass(frozen=True)
class Arm:
    acknowledged: bool = False  # the operator has accepted a poor calibration


@dataclass(frozen=True)
class Stop:
    """End the current now, and disarm."""


@dataclass(frozen=True)
class CuePatient:
    """Tell the virtual patient what to do."""

    state: State
    effort: float = 1.0


@dataclass(frozen=True)
class Quit:
    pass


Command = Load | Arm | Stop | CuePatient | Quit


@dataclass(frozen=True)
class Status:
    connected: bool = False
    phase: Phase = Phase.DISARMED
    fault: Text | None = None
    stop_unconfirmed: bool = False  # pulses may be running on until the device's watchdog ends them
    trouble: Trouble | None = None
    drive: Drive = SILENT
    resting: bool = False
    stimulator_ready: bool = False
    rate_hz: float = 0.0
    samples: int = 0
    lost_samples: int = 0
    burst_s: float | None = None
    input_finished: bool = False
    armed_s: float = 0.0

    @property
    def alarm(self) -> Text | None:
        """What the operator must be told first."""
        return UNSTOPPED if self.stop_unconfirmed else self.fault

    @property
    def ready(self) -> bool:
        """Both devices are talking, and the way that samples arrive has been measured."""
        return self.stimulator_ready and self.burst_s is not None


@dataclass(frozen=True)
class Report:
    """What has happened since the last report. The block ends at `status.samples`."""

    status: Status
    block: Block | None = None
    decisions: tuple[Decision, ...] = ()
    refusals: tuple[Text, ...] = ()  # commands that could not be obeyed

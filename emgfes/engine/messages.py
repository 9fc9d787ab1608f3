"""What the engine is told, and what it tells."""

from dataclasses import dataclass
from enum import StrEnum

from emgfes.control.chain import Decision
from emgfes.control.gate import Phase
from emgfes.control.profile import Profile
from emgfes.control.titration import Trial
from emgfes.findings import Finding
from emgfes.pipeline.quality import SignalProblem
from emgfes.records.journal import Event
from emgfes.samples import ADS1299_RANGE_UV, Block
from emgfes.simulation.cyton import AmplifierFault
from emgfes.simulation.stimulator import StimulatorFault
from emgfes.stimulation import SILENT, Delivery, Drive, Output, State
from emgfes.text import Text

UNSTOPPED = Text("The stimulator has not confirmed the stop; press its hardware stop now, then check its cable.")


@dataclass(frozen=True)
class Load:
    """Start deciding afresh with this profile, disarmed."""

    profile: Profile


@dataclass(frozen=True)
class Unload:
    """Stop, and decide nothing until the next `Load`."""


@dataclass(frozen=True)
class Arm:
    acknowledged: bool = False  # the operator has accepted a poor calibration


@dataclass(frozen=True)
class Press:
    """The titration button has gone down. `Stop` lets it go."""

    trial: Trial


@dataclass(frozen=True)
class Stop:
    """End the current now, and disarm."""


@dataclass(frozen=True)
class Clear:
    """Unlatch a fault. It leaves the engine disarmed."""


@dataclass(frozen=True)
class Trim:
    """Move a functional threshold, within the motor threshold and the ceiling."""

    output: Output
    functional_ma: float


class Check(StrEnum):
    """Each blocks the loop, so each disarms first."""

    EMERGENCY_SWITCH = "emergency-switch"
    TEST_SIGNAL = "test-signal"
    IMPEDANCE = "impedance"


@dataclass(frozen=True)
class CuePatient:
    """Tell the virtual patient what to do."""

    state: State
    effort: float = 1.0


@dataclass(frozen=True)
class Simulate:
    """Set the emulators' faults."""

    faults: frozenset[AmplifierFault | StimulatorFault] = frozenset()


@dataclass(frozen=True)
class Quit:
    pass


Command = Load | Unload | Arm | Press | Stop | Clear | Trim | Check | CuePatient | Simulate | Quit


@dataclass(frozen=True)
class Status:
    connected: bool = False
    now_s: float = 0.0
    obeyed: int = 0  # commands so far
    phase: Phase = Phase.DISARMED
    fault: Text | None = None
    stop_unconfirmed: bool = False  # pulses may be running on until the device's watchdog ends them
    lost_device: Text | None = None  # told whether armed or not
    signal_problem: SignalProblem | None = None
    drive: Drive = SILENT
    delivery: Delivery = Delivery.SILENT
    resting: bool = False
    reached_ma: float = 0.0  # in the latest press
    stimulator_ready: bool = False
    rate_hz: float = 0.0
    range_uv: float = ADS1299_RANGE_UV
    samples: int = 0
    lost_samples: int = 0
    burst_s: float | None = None
    input_finished: bool = False
    armed_s: float = 0.0
    simulated_aperture: float = 0.0

    @property
    def alarm(self) -> Text | None:
        """What the operator must be told first."""
        return UNSTOPPED if self.stop_unconfirmed else self.fault

    @property
    def ready(self) -> bool:
        """Both devices are talking, and the way that samples arrive has been measured."""
        return self.stimulator_ready and self.burst_s is not None and self.lost_device is None


@dataclass(frozen=True)
class Report:
    """What has happened since the last report. The block ends at `status.samples`."""

    status: Status
    block: Block | None = None
    journal: tuple[Decision | Event, ...] = ()
    refusals: tuple[Text, ...] = ()  # commands that could not be obeyed
    checked: tuple[tuple[Check, list[Finding]], ...] = ()

    @property
    def decisions(self) -> list[Decision]:
        return [entry for entry in self.journal if isinstance(entry, Decision)]

"""The gate: the only way from a request to a stimulator. It joins the permit, the shaper and the monitor."""

import math

from emgfes.safety.conditions import Conditions, OnTime, OnTimes
from emgfes.safety.lag import Lag
from emgfes.safety.limits import CLINIC_CEILING_MA, check_limits
from emgfes.safety.monitor import Monitor
from emgfes.safety.overruns import Overruns
from emgfes.safety.permit import Event, Permit, Phase
from emgfes.safety.prescription import Prescription
from emgfes.safety.shaper import Shaper
from emgfes.stimulation import SILENT, DeviceRange, Drive
from emgfes.text import Text

BAD_REQUEST = Text("The controller asked for an impossible current; calibrate again, and report this if it recurs.")
BAD_CLOCK = Text("The computer's clock ran backwards; arm again to go on.")


class Gate:
    """Silent unless armed. After every call, `drive` is what the stimulator must be told to deliver."""

    def __init__(
        self,
        prescription: Prescription,
        device: DeviceRange,
        clinic_ceiling_ma: float = CLINIC_CEILING_MA,
        inherited: OnTimes | None = None,
        latched: Text | None = None,
    ) -> None:
        """Raises for a prescription that is invalid or past a limit.

        `inherited` is the last gate's `on_times`, brought up to the present, and `latched` is its uncleared fault.
        """
        self.prescription, self.device = prescription.changed(), device
        check_limits(self.prescription, device, clinic_ceiling_ma)
        self.drive = SILENT
        self._inherited = dict(inherited or {})
        for own in self.prescription.enabled:
            if own.name in self._inherited:
                self._inherited[own.name] = self._inherited[own.name].within(own.on_time_s, own.rest_time_s)
        self._permit = Permit(60 * prescription.session_limit_min, latched)
        self._shaper = Shaper(self.prescription, device, self._inherited)
        self._monitor = Monitor(self.prescription, device, self._inherited)
        self._overruns = Overruns(self.prescription, self._inherited, self._shaper.resting)
        self._now_s: float | None = None
        self._lag = Lag(self.prescription, self._inherited, self._recount)

    @property
    def phase(self) -> Phase:
        """Where the permit's table stands."""
        return self._permit.phase

    @property
    def fault(self) -> Text | None:
        """The cause of the latched fault, if there is one."""
        return self._permit.fault

    @property
    def armed_s(self) -> float:
        """The seconds for which this gate has been armed in all."""
        return self._permit.armed_s

    @property
    def resting(self) -> tuple[str, ...]:
        """The names of the outputs that are in their enforced rest."""
        return self._shaper.resting

    @property
    def on_times(self) -> OnTimes:
        """Every output's account as of the last step, by the shaper's or the monitor's count, whichever is stricter."""
        accounts = dict(self._inherited)
        if self._now_s is not None:
            for own in self.prescription.enabled:
                counts = self._shaper.on_time(own.name, self._now_s), self._monitor.on_time(own.name, self._now_s)
                used_s, rest_left_s = map(max, *counts)
                flags = own.name in self._lag.maybe_on, own.name in self._overruns.overrun
                accounts[own.name] = OnTime(self._now_s, used_s, rest_left_s, own.on_time_s / own.rest_time_s, *flags)
        return accounts

    def arm(self) -> None:
        """The operator's go-ahead. It does nothing to a latched fault, which must be cleared first."""
        self._take(Event.ARM)

    def disarm(self) -> None:
        """End the current at once, with no ramp."""
        self._take(Event.STOP)

    def trip(self, fault: Text) -> None:
        """If armed, end the current and latch this fault."""
        self._take(Event.FAULT, fault)

    def clear(self) -> None:
        """Unlatch a fault. The gate is then disarmed."""
        self._take(Event.CLEAR)

    def trim(self, name: str, functional_ma: float) -> None:
        """Move one output's functional threshold, within its motor threshold and its ceiling."""
        self._prescribe(self.prescription.trimmed(name, functional_ma))

    def set_ramps(self, name: str, up_s: float, down_s: float) -> None:
        """Give one output other ramps. A current that is on its way goes on from where it is."""
        self._prescribe(self.prescription.with_output(name, ramp_up_s=up_s, ramp_down_s=down_s))

    def step(self, request: Drive, now_s: float, conditions: Conditions) -> Drive:
        """Turn a request into what may be delivered at the time `now_s`."""
        last_step_s = now_s if self._now_s is None else self._now_s
        self._now_s, elapsed_s = now_s, now_s - last_step_s
        if not 0 <= elapsed_s < math.inf:
            self.trip(BAD_CLOCK)
            return self.drive
        flowing = self._lag.flowing(self.drive, last_step_s, now_s, conditions.confirmed)
        self._shaper.count(flowing, request, now_s, elapsed_s, conditions)
        self._monitor.count(flowing, request, now_s, elapsed_s, conditions)
        if request and not self._is_possible(request):
            self.trip(BAD_REQUEST)
        if fault := self._overruns.watch(self._shaper.resting, self._may_flow, now_s, conditions):
            self.trip(fault)
        self._permit.watch(now_s, elapsed_s, conditions)
        command = self._shaper.shape(request, now_s, elapsed_s, conditions) if self._may_flow else self._silence()
        if fault := self._monitor.check(command, now_s, elapsed_s, conditions.confirmed):
            self.trip(fault)
        else:
            self.drive = command
            self._lag.commanded(command, now_s)
        return self.drive

    @property
    def _may_flow(self) -> bool:
        return self._permit.phase is Phase.ACTIVE

    def _prescribe(self, prescription: Prescription) -> None:
        self.prescription = prescription
        self._shaper.prescribe(prescription)
        self._monitor.prescribe(prescription)

    def _take(self, event: Event, fault: Text | None = None) -> None:
        self._permit.take(event, fault)
        if not self._may_flow:
            self._silence()

    def _silence(self) -> Drive:
        self.drive = SILENT
        self._shaper.silence()
        return SILENT

    def _recount(self, name: str, seconds: float) -> None:
        self._shaper.recount(name, seconds)
        self._monitor.recount(name, seconds)

    def _is_possible(self, request: Drive) -> bool:
        for current_ma, width_us in request.values():
            if not (0 <= current_ma < math.inf and 0 <= width_us < math.inf):
                return False
        return not any(request.of(a).current_ma and request.of(b).current_ma for a, b in self.prescription.opposed)

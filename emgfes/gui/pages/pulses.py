"""Frequency, pulse width and artefact removal. The thresholds depend on the first two, so titration always follows."""

from collections.abc import Sequence

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.conditioning import conditioner_for
from emgfes.control.methods.base import MIRROR
from emgfes.control.profile import Profile
from emgfes.control.settings import OutputSettings, Stimulation
from emgfes.engine.messages import Report
from emgfes.errors import UserError
from emgfes.gui.jobs import JobLine
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import Stepper, button, card, choice, form, label, row, tick_box
from emgfes.pipeline.artefact.published import Removal
from emgfes.records.store import Store
from emgfes.records.wording import BLANKING, REMOVALS, outputs_in_use
from emgfes.samples import Sensor
from emgfes.stimulation import Output
from emgfes.text import tr

_USUAL_HZ = range(10, 55, 5)


class PulsesPage(Page):
    stage = Stage.CURRENTS

    def build(self) -> None:
        visit, device = self.clinic.visit, self.connection.devices.stimulator_model.range
        assert visit.profile is not None
        self._profile, old, layout = visit.profile, visit.stimulation, visit.profile.layout
        stops_hz = (*_USUAL_HZ, visit.kind.frequency_hz, old.frequency_hz)
        self.frequency = Stepper(old.frequency_hz, _USUAL_HZ[0], min(_USUAL_HZ[-1], device.max_hz), stops_hz, "Hz")
        widest_us = min(visit.patient.ceiling_us, device.max_us)
        self.width_us = Stepper(old.of(layout.outputs[-1]).width_us, 50, widest_us, 25, "µs")
        self.removal = choice({name: str(title) for name, title in REMOVALS.items()}, old.removal.value)
        self.blank_ms = Stepper(round(1000 * old.blank_s), 2, 50, 2, "ms")
        self._form = form(
            (tr("Frequency"), self.frequency),
            (tr("Pulse width"), self.width_us),
            (tr("Artefact removal"), self.removal),
            (tr("Blanking time"), self.blank_ms),
        )
        self._opening_only = tick_box(
            tr("Opening only, for spastic flexors"), layout == MIRROR and not old.close.enabled
        )
        self.refusal, self.job = label("", "bad"), JobLine(self.clinic.store.folder)
        note = label(tr("The thresholds depend on these, and are found anew on the next screens."), "muted")
        self._body = card(self._form, self._opening_only, note, self.refusal, None)
        self._end, self._next = self.exit(tr("End visit"), "back"), button(tr("Continue"), self._go_on, "primary")
        self._judged: Stimulation | None = None
        lead = tr("The defaults suit most patients.")
        self.lay_out(tr("Pulses"), lead, row(self._body, None, stretch=(2, 1)), self._end, self.job, self._next)
        self._opening_only.setVisible(layout == MIRROR)
        self._form.setRowVisible(self.removal, self._profile.signal.sensor is Sensor.EMG)

    def refresh(self, reports: Sequence[Report]) -> None:
        self._judge()
        self._next.setEnabled(not (self.job.busy or self.refusal.text()))
        for widget in (self._body, self._end):  # work left running could stall the window during stimulation
            widget.setEnabled(not self.job.busy)
        self.job.poll()

    def _chosen(self) -> Stimulation:
        visit = self.clinic.visit
        outputs = {
            output.value: OutputSettings(
                channel=visit.stimulation.of(output).channel,
                enabled=output is Output.OPEN or not self._opening_only.isChecked(),
                width_us=round(self.width_us.value),
            )
            for output in Output
        }
        shared = {
            "frequency_hz": self.frequency.value,
            "removal": Removal(self.removal.currentData()),
            "blank_s": self.blank_ms.value / 1000,
            "pad_cm2": visit.patient.pad_cm2,
            "set_by_person": False,
        }
        return self._profile.layout.arranged(visit.stimulation.model_copy(update=outputs | shared))

    def _judge(self) -> None:
        """Ask the controller and the artefact stage now what they would refuse after the currents were found."""
        if (chosen := self._chosen()) == self._judged:
            return
        self._judged, profile = chosen, self._profile.with_stimulation(chosen)
        self._form.setRowVisible(self.blank_ms, chosen.removal in BLANKING)
        try:
            profile.start_method()
            conditioner_for(profile.signal, chosen, profile.layout.same_arm, self.connection.status.range_uv)
        except UserError as error:
            self.refusal.setText(f"✕  {error.text}")
        else:
            self.refusal.setText("")

    def _go_on(self) -> None:
        self._judge()
        if self.refusal.text():
            return
        old, chosen, number = self._profile, self._chosen(), self.clinic.visit.calibration_id

        def refit(store: Store) -> Profile:
            new = calibrate(
                store.calibration_recording(number), old.controller, chosen, old.signal.mains_hz, old.options
            )
            return new.model_copy(update={"simulated": old.simulated})

        if _cleaning(old) == _cleaning(old.with_stimulation(chosen)):
            self._keep(old.with_stimulation(chosen))
        else:
            self.job.start(refit, self._keep)

    def _keep(self, profile: Profile) -> str:
        visit = self.clinic.visit
        visit.profile, visit.stimulation = profile, profile.stimulation
        visit.outputs_left = list(outputs_in_use(profile))
        self.finished.emit("next")
        return ""


def _cleaning(profile: Profile) -> tuple[object, ...]:
    """The settings through which a calibration's levels were measured."""
    own = profile.stimulation
    untouched = own.removal is Removal.ADAPTIVE and not profile.layout.same_arm
    return () if untouched else (own.frequency_hz, own.removal, own.blank_s)

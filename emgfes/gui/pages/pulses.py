"""Frequency and pulse width. The thresholds depend on both, so this screen always leads to titration."""

from emgfes.control.settings import OutputSettings
from emgfes.gui.page import Page, Stage
from emgfes.gui.widgets import Stepper, button, card, form, label, row, tick_box
from emgfes.stimulation import Output
from emgfes.text import tr


class PulsesPage(Page):
    stage = Stage.CURRENTS

    def build(self) -> None:
        visit, device = self.clinic.visit, self.connection.wiring.stimulator_model.range
        old = visit.stimulation
        self.frequency = Stepper(old.frequency_hz, 10, min(50, device.max_hz), 5, "Hz")
        self.width_us = Stepper(old.open.width_us, 50, min(visit.patient.ceiling_us, device.max_us), 25, "µs")
        self._opening_only = tick_box(tr("Opening only, for spastic flexors"), not old.close.enabled)
        body = card(
            form((tr("Frequency"), self.frequency), (tr("Pulse width"), self.width_us)),
            self._opening_only,
            label(tr("The thresholds depend on these, and are found anew on the next screens."), "muted"),
            None,
        )
        footer = self.exit(tr("End visit"), "back"), None, button(tr("Continue"), self._go_on, "primary")
        self.lay_out(tr("Pulses"), tr("The defaults suit most patients."), row(body, None, stretch=(2, 1)), *footer)

    def _go_on(self) -> None:
        visit = self.clinic.visit
        visit.outputs_left = [Output.OPEN] if self._opening_only.isChecked() else [Output.OPEN, Output.CLOSE]
        outputs = {
            output.value: OutputSettings(
                channel=visit.stimulation.of(output).channel,
                enabled=output in visit.outputs_left,
                width_us=round(self.width_us.value),
            )
            for output in Output
        }
        shared = {"frequency_hz": self.frequency.value, "pad_cm2": visit.patient.pad_cm2, "set_by_person": False}
        visit.stimulation = visit.stimulation.model_copy(update=outputs | shared)
        self.finished.emit("next")

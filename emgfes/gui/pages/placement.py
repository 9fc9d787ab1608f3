"""Where the electrodes and pads go, from the protocol and this patient's forearm."""

from PySide6.QtWidgets import QFrame

from emgfes.control.calibration.fitting import calibrate
from emgfes.gui.forearm import ForearmView, Shape
from emgfes.gui.page import Page, Stage
from emgfes.gui.plots import channel_colour
from emgfes.gui.theme import colours
from emgfes.gui.widgets import Item, button, card, column, label, row
from emgfes.records.protocols import Site
from emgfes.records.wording import output_name
from emgfes.samples import Block, Recording, Sensor
from emgfes.stimulation import Output
from emgfes.text import Text, tr

_VIEWS = {
    ("left", "front"): Text("Left arm, palm side"),
    ("left", "back"): Text("Left arm, back"),
    ("right", "front"): Text("Right arm, palm side"),
    ("right", "back"): Text("Right arm, back"),
}


class PlacementPage(Page):
    stage = Stage.CALIBRATION

    def build(self) -> None:
        visit, self._protocol = self.clinic.visit, self.clinic.protocol
        sensor, layout = visit.kind.sensor, visit.layout
        cards = [
            self._card(site, channel_colour(name, n), "electrodes", tr("Amplifier input {n}", n=n + 1))
            if sensor is Sensor.EMG
            else self._card(site, colours().accent, "board", tr("No electrodes"))
            for n, (site, name) in enumerate(zip(self._protocol.electrodes, layout.columns, strict=False))
        ]
        for site in self._protocol.pads:
            output = Output(site.name)
            channel = tr("Stimulator channel {n}", n=visit.stimulation.of(output).channel)
            cards.append(self._card(site, colours().of(output_name(layout, output)), "pads", channel))
        rules = [
            tr("The amplifier runs on its battery and by radio: never charging, never on USB, never wired to the pads.")
        ] * (sensor is not Sensor.NONE)
        rules.append(tr("Both pads of a channel go on one arm: never across the chest, and never on the head or neck."))
        if layout.same_arm:
            rules.append(tr("No EMG electrode may touch a pad, or its gel."))
        if layout.synergists:
            rules.append(tr("The second pads are small; the patient's record must give the area of the smallest."))
        body = column(row(*cards), label("\n".join(f"⚠  {rule}" for rule in rules)), stretch=(1,))
        footer = self.back(), None, *self.other_ways(), button(tr("Continue"), self.go_on, "primary")
        self.lay_out(tr("Electrodes and pads"), self._lead(sensor), body, *footer)

    def other_ways(self) -> list[Item]:
        return []

    def go_on(self) -> None:
        visit = self.clinic.visit
        if visit.kind.sensor is not Sensor.NONE:
            self.finished.emit("next")
            return
        profile = calibrate(None, visit.controller, visit.stimulation, options=visit.options)
        visit.profile = profile.model_copy(update={"simulated": self.clinic.patient_is_simulated})
        nothing = Recording.of(profile.signal.rate_hz, (), Block.empty(0))
        visit.calibration_id = self.clinic.store.add_calibration(visit.patient_id, visit.profile, nothing)
        self.finished.emit("titrate")

    def _lead(self, sensor: Sensor) -> str:
        if sensor is not Sensor.EMG:
            return tr("The pad positions are a starting point; adjust by trial.")
        if len(self.connection.devices.inputs) > len(self._protocol.electrodes):
            return tr(
                "Space all the pairs evenly round the thickest part of the forearm, with the reference on the elbow."
            )
        return tr("Put the reference electrode on the elbow. The pad positions are a starting point; adjust by trial.")

    def _card(self, site: Site, colour: str, shape: Shape, lead: str) -> QFrame:
        patient = self.clinic.visit.patient
        side = patient.sound_side if site.arm == "sound" else patient.affected_side
        lines = [str(_VIEWS[side, site.face]), *[tr("{cm:g} cm apart", cm=site.spacing_cm)] * (shape != "board"), lead]
        place = site.arm, site.face, site.upper_arm
        nearby = [pad for pad in self._protocol.pads if pad != site and (pad.arm, pad.face, pad.upper_arm) == place]
        view = ForearmView(site, side, patient.forearm_cm, colour, shape, nearby)
        caption = label("\n".join(lines), centred=True)
        return card(label(tr(site.title), "heading", centred=True), view, caption, stretch=(0, 1))


class ReturningPlacementPage(PlacementPage):
    """The same drawing, at another place in the flow."""

    def other_ways(self) -> list[Item]:
        return [self.exit(tr("Change the method"), "method")]

    def go_on(self) -> None:
        if self.clinic.visit.kind.sensor is Sensor.NONE:  # there is no calibration to check
            self.finished.emit("confirm" if self.clinic.reuse_calibration() else "titrate")
        else:
            self.finished.emit("next")

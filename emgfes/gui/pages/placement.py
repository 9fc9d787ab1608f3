"""Where the electrodes and pads go, from the protocol and this patient's forearm."""

from PySide6.QtWidgets import QFrame
from typing_extensions import override

from emgfes.clinic.calibration import after_placement
from emgfes.control.arrangement import pattern_for
from emgfes.gui.forearm import ForearmView, Shape
from emgfes.gui.page import Page, Stage
from emgfes.gui.plots import channel_colour
from emgfes.gui.theme import colours
from emgfes.gui.widgets import Item, button, card, column, label, row
from emgfes.records.protocols import Site
from emgfes.records.wording import output_name
from emgfes.samples import Sensor
from emgfes.text import Text, tr

_USUAL_PAIRS = 2
_VIEWS = {
    ("left", "front"): Text("Left arm, palm side"),
    ("left", "back"): Text("Left arm, back"),
    ("right", "front"): Text("Right arm, palm side"),
    ("right", "back"): Text("Right arm, back"),
}


class PlacementPage(Page):
    """A drawing for each pair of electrodes and of pads, and the rules for placing them."""

    stage = Stage.CALIBRATION

    @override
    def build(self) -> None:
        visit, self._protocol = self.clinic.visit, self.clinic.protocol
        sensor, layout = visit.kind.sensor, visit.layout
        inputs = self.connection.devices.inputs
        cards = [
            self._card(site, channel_colour(name, n), "electrodes", tr("Amplifier input {n}", n=inputs[n]))
            if sensor is Sensor.EMG
            else self._card(site, colours().accent, "board", tr("No electrodes"))
            for n, (site, name) in enumerate(zip(self._protocol.electrodes, layout.columns, strict=False))
        ]
        prescription, sites = visit.stimulation.prescription, {site.name: site for site in self._protocol.pads}
        named = []  # the outputs of a person's own pattern, for which no protocol has a drawing
        for own in map(prescription.of, pattern_for(layout, visit.stimulation.pattern).names):
            called, channel = output_name(layout, own.name), tr("Stimulator channel {n}", n=own.channel)
            if own.name in sites:
                cards.append(self._card(sites[own.name], colours().of(called), "pads", channel))
            else:
                named.append(f"{own.name}\n    {channel}")
        if named:
            cards.append(card(label(tr("Pads, placed as last time"), "heading"), label("\n".join(named)), None))
        rules = [
            tr("The amplifier runs on its battery and by radio: never charging, never on USB, never wired to the pads.")
        ] * (sensor is not Sensor.NONE)
        rules.append(tr("Both pads of a channel go on one arm: never across the chest, and never on the head or neck."))
        if layout.same_arm:
            rules.append(tr("No EMG electrode may touch a pad, or its gel."))
        if layout.synergists:
            rules.append(tr("The second pads are small; the patient's record must give the area of the smallest."))
        if len(self._protocol.pads) > _USUAL_PAIRS:
            rules.append(
                tr("No two pads may touch. If you use smaller ones, the patient's record must give their area.")
            )
        body = column(row(*cards), label("\n".join(f"⚠  {rule}" for rule in rules)), stretch=(1,))
        footer = self.back(), None, *self.other_ways(), button(tr("Continue"), self._go_on, "primary")
        self.lay_out(tr("Electrodes and pads"), self._lead(sensor), body, *footer)

    def other_ways(self) -> list[Item]:
        """The footer's buttons between Back and Continue."""
        return []

    def _go_on(self) -> None:
        self.finished.emit(after_placement(self.clinic))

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
    """The same drawings for a returning patient, who may also change the method."""

    @override
    def other_ways(self) -> list[Item]:
        return [self.exit(tr("Change the method"), "method")]

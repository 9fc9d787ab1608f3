"""Where the electrodes and pads go, from the protocol and this patient's forearm."""

from PySide6.QtWidgets import QFrame

from emgfes.gui.forearm import ForearmView
from emgfes.gui.page import Page, Stage
from emgfes.gui.plots import channel_colour
from emgfes.gui.theme import colours
from emgfes.gui.widgets import card, column, label, row
from emgfes.records.protocols import Site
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
        protocol, stimulation = self.clinic.protocol, self.clinic.visit.stimulation
        cards = [
            self._card(site, channel_colour(n), tr("Amplifier input {n}", n=n + 1), pads=False)
            for n, site in enumerate(protocol.electrodes)
        ] + [
            self._card(
                s, colours().of(s.name), tr("Stimulator channel {n}", n=stimulation.of(Output(s.name)).channel), True
            )
            for s in protocol.pads
        ]
        rules = [
            tr(
                "The amplifier runs on its battery and by radio: never charging, never on USB, never wired to the pads."
            ),
            tr("Both pads of a channel go on one arm: never across the chest, and never on the head or neck."),
        ]
        lead = tr("Put the reference electrode on the elbow. The pad positions are a starting point; adjust by trial.")
        if len(self.connection.wiring.inputs) > len(protocol.electrodes):
            lead = tr(
                "Space all the pairs evenly round the thickest part of the forearm, with the reference on the elbow."
            )
        body = column(row(*cards), label("\n".join(f"⚠  {rule}" for rule in rules)), stretch=(1,))
        self.lay_out(
            tr("Electrodes and pads"), lead, body, self.back(), None, self.exit(tr("Continue"), "next", "primary")
        )

    def _card(self, site: Site, colour: str, lead: str, pads: bool) -> QFrame:
        patient = self.clinic.visit.patient
        side = patient.sound_side if site.arm == "sound" else patient.affected_side
        caption = f"{_VIEWS[side, site.face]}\n{tr('{cm:g} cm apart', cm=site.spacing_cm)}\n{lead}"
        view = ForearmView(site, side, patient.forearm_cm, colour, pads)
        return card(label(tr(site.title), "heading", centred=True), view, label(caption, centred=True), stretch=(0, 1))


class ReturningPlacementPage(PlacementPage):
    """The same drawing, at another place in the flow."""

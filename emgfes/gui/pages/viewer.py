"""One stored session, to scroll through and to replay."""

from collections.abc import Sequence

import numpy as np
from typing_extensions import override

from emgfes.clinic.session_replay import interchangeable, refits, refitted, replay_findings, rerun_table
from emgfes.control.methods.registry import METHODS
from emgfes.control.profile import Profile
from emgfes.engine.messages import Report
from emgfes.gui.jobs import JobLine
from emgfes.gui.page import Page
from emgfes.gui.plots import OutputScale, align, channel_colour
from emgfes.gui.record_plots import LongPlot, show_raw
from emgfes.gui.theme import colours
from emgfes.gui.widgets import button, card, choice, column
from emgfes.records.change_words import change_text
from emgfes.records.journal import Decisions, Event, Kind, pulses_of
from emgfes.records.notice_words import notice_heading
from emgfes.records.sessions import load_data
from emgfes.records.store import Store
from emgfes.records.wording import SIGNALS, outputs_in_use, tuned_widths_us
from emgfes.stops import StopCause
from emgfes.text import Text, tr

_MOST_FLAGS = 200
_MOST_LETTERS = 70
_TROUBLE = (Kind.FAULT, Kind.NOTICE)
_CURRENTS = Text("Current (mA), against seconds"), Text("Current in the replay (mA)")
_WIDTHS = Text("Pulse width (µs), against seconds"), Text("Pulse width in the replay (µs)")


class ViewerPage(Page):
    """The chosen session's signal, currents and events, and its replay under the same or other settings."""

    @override
    def build(self) -> None:
        store = self.clinic.store
        self._data = data = load_data(store, self.clinic.session_id)
        session, duration_s = data.session, max(1.0, len(data.block) / data.rate_hz)
        profile, self._outputs = session.setup.profile, outputs_in_use(session.setup.profile)
        enabled = profile.prescription.enabled
        if tuned_widths_us(profile):  # the width carries the effort, and the current is steady
            self._field, self._titles = "width_us", _WIDTHS
            self._scale = OutputScale(self._outputs, max(own.widest_us for own in enabled), "µs")
        else:
            self._field, self._titles = "current_ma", _CURRENTS
            self._scale = OutputScale(self._outputs, max(own.highest_ma for own in enabled), "mA")
        self.currents, self._replayed = (LongPlot(str(title), duration_s) for title in self._titles)
        signals = self._signal_plots(duration_s) if profile.signal.channels else []
        self.plots = [*signals, self.currents, self._replayed]
        self._scale.apply(self.currents, str(self._titles[0]))
        self._show_currents(self.currents, data.decisions)
        align(self.plots)
        self._flag_events(signals[-1] if signals else self.currents)
        for plot in self.plots[1:]:
            plot.setXLink(self.plots[0])
        self.plots[0].setXRange(0, duration_s, padding=0)
        self._others = {
            c.id: c
            for c in store.calibrations(session.patient_id)
            if signals and c.id != session.setup.calibration_id and interchangeable(profile, c.profile)
        }
        options: dict[str | int, str] = {"": tr("As it was")}
        if session.setup.calibration_id is not None:  # another method is fitted to the calibration's recording
            options |= {name: str(METHODS[name].title) for name in refits(profile)}
        options |= {n: tr("Calibration of {date}", date=f"{c.made:%Y-%m-%d %H:%M}") for n, c in self._others.items()}
        self.under, self.job, self._back = choice(options), JobLine(store.folder), self.back()
        moves = [
            button(tr("Earlier"), lambda: self.move_view(shift=-0.5)),
            button(tr("Later"), lambda: self.move_view(shift=0.5)),
            button(tr("Zoom in"), lambda: self.move_view(scale=0.4)),
            button(tr("Zoom out"), lambda: self.move_view(scale=2.5)),
        ]
        title = f"{session.setup.title}  ·  {session.started:%Y-%m-%d %H:%M}"
        title += f"  ·  {tr('Simulated')}" * session.setup.simulated
        footer = self._back, *moves, None, self.under, button(tr("Replay"), self._replay, "primary")
        cause = session.summary.stop_cause
        lead = "  ·  ".join(str(text) for text in (session.setup.method, cause and cause.text) if text)
        self.lay_out(title, lead, column(card(*self.plots), self.job, stretch=(1,)), *footer)
        self._replayed.hide()

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        self._back.setEnabled(not self.job.busy)
        self.job.poll()

    def move_view(self, shift: float = 0.0, scale: float = 1.0) -> None:
        """Move the stretch shown by `shift` times its length, and multiply its length by `scale`."""
        start_s, stop_s = self.plots[0].getViewBox().viewRange()[0]
        middle_s, half_s = (start_s + stop_s) / 2 + shift * (stop_s - start_s), scale * (stop_s - start_s) / 2
        self.plots[0].setXRange(middle_s - half_s, middle_s + half_s, padding=0)

    def _signal_plots(self, duration_s: float) -> list[LongPlot]:
        data, signal = self._data, self._data.session.setup.profile.signal
        raw, envelopes = (LongPlot(str(title), duration_s) for title in SIGNALS[signal.sensor])
        show_raw(raw, data.block.uv, signal)
        levels, time_s = data.decisions["envelope_uv"], data.decisions["sample"] / data.rate_hz
        for index, name in enumerate(signal.names):
            envelopes.show_line(str(index), channel_colour(name, index), time_s, levels[:, index])
        envelopes.setYRange(0, 1.2 * float(np.percentile(np.append(np.nan_to_num(levels), 0), 99.9)) or 1)
        for plot in (raw, envelopes):
            plot.hideAxis("bottom")
        return [raw, envelopes]

    def _show_currents(self, plot: LongPlot, decisions: Decisions, dotted: bool = False) -> None:
        time_s = decisions["sample"] / self._data.rate_hz
        values = np.column_stack([pulses_of(decisions, name)[self._field] for name in self._outputs])
        for (name, colour), heights in zip(self._scale.colours.items(), self._scale.heights(values).T, strict=True):
            plot.show_line(f"{name} {dotted}", colours().text if dotted else colour, time_s, heights, dotted)

    def _show_replay(self, decisions: Decisions, as_it_was: bool) -> str:
        words = " ".join(map(str, replay_findings(self._data, decisions, as_it_was)))
        if self._scale.in_lanes:  # a second set of lanes would not fit on the screen
            self._show_currents(self.currents, decisions, dotted=True)
            return f"{words} {tr('The replay is dotted.')}"
        self._replayed.show()
        self._scale.apply(self._replayed, str(self._titles[1]))
        self._show_currents(self._replayed, decisions)
        return words

    def _flag_events(self, plot: LongPlot) -> None:
        events, profile = self._data.timed_events(), self._data.session.setup.profile
        self.flags = [
            (time_s, words, event.kind) for time_s, event in events if (words := _flag(event, profile)) is not None
        ]
        for time_s, words, kind in sorted(self.flags, key=lambda flag: flag[2] not in _TROUBLE)[:_MOST_FLAGS]:
            cut = words if len(words) <= _MOST_LETTERS else f"{words[:_MOST_LETTERS]}…"
            plot.add_flag(time_s, cut, colours().bad if kind in _TROUBLE else colours().text)

    def _replay(self) -> None:
        under, data = self.under.currentData(), self._data

        def work(store: Store) -> Decisions:
            if under in self._others:
                return rerun_table(
                    data, self._others[under].profile.with_stimulation(data.session.setup.profile.stimulation)
                )
            return rerun_table(data, refitted(store, data, under) if under else None)

        self.job.start(work, lambda decisions: self._show_replay(decisions, as_it_was=not under))


def _flag(event: Event, profile: Profile) -> str | None:
    """The words on an event's flag, or None for an event that gets no flag."""
    if event.kind is Kind.MARK:
        return str(event.detail["note"])
    if event.kind in (Kind.TRIM, Kind.STEER):
        return str(change_text(event, profile))
    if event.kind is Kind.NOTICE:
        return str(notice_heading(event.notice, profile))
    if event.kind is Kind.FAULT:
        return str(Text.from_json(event.detail["text"])).partition(";")[0]
    # A fault or a change has a flag of its own, which says more. The oldest records give no cause.
    if event.kind is Kind.STOP and event.detail.get("cause") not in (None, StopCause.FAULT, StopCause.STEERED):
        return str(StopCause(event.detail["cause"]).text)
    return None

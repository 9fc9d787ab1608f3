"""The therapist's view of a running session."""

import math
from collections.abc import Sequence

from PySide6.QtWidgets import QFrame, QLineEdit, QWidget

from emgfes.clinic.session import Session
from emgfes.control.methods.base import Intent
from emgfes.engine.device_choice import NO_AMPLIFIER
from emgfes.engine.messages import Report, Status
from emgfes.findings import Finding
from emgfes.gui.cue_view import Announcer
from emgfes.gui.live_plots import LivePlots
from emgfes.gui.page import Page, Stage
from emgfes.gui.patient_view import PatientView, unlock_button
from emgfes.gui.theme import colours
from emgfes.gui.widgets import Stepper, button, card, clock_text, column, label, row, show_finding
from emgfes.pipeline.fatigue import TIRED
from emgfes.records.recorder import Recorder
from emgfes.records.sessions import Setup, begin_session, exercise_title, save_summary
from emgfes.records.wording import MOVEMENTS, outputs_in_use, tuned_widths_us
from emgfes.safety.permit import Phase
from emgfes.samples import Sensor
from emgfes.stimulation import Output
from emgfes.text import Text, tr

_DOUBLE_TAP_S = 0.8  # the second half of a double tap must not arm
_UNARMED = {Sensor.EMG: Text("EMG only"), Sensor.ACCELEROMETER: Text("Sensing only"), Sensor.NONE: Text("Paused")}


class SessionPage(Page):
    """While it is shown only the recorder's thread writes to the store, so the disk cannot freeze the window."""

    stage = Stage.SESSION
    _needs_therapist = False
    _engine_lost = False
    _busy_s = math.inf  # when the screen opened, or the gate was last armed

    def build(self) -> None:
        self._begin()
        profile = self.session.profile
        self._plots, self._sensor = LivePlots(self.session), profile.signal.sensor
        self.raw, self._by_width = self._plots.raw, bool(tuned_widths_us(profile))
        self.mode, self.deficit = label("", "step", wrap=False), label("", "heading")
        self.state, self._quality = label("", "figure", wrap=False), label()
        self._repetitions, self._left = label("", "figure", wrap=False), label("", "figure", wrap=False)
        self._score, self.tiredness = label("", "muted"), label(tr("The sound arm is tiring; take a break."), "bad")
        self._current_labels = {output: label("", "figure", wrap=False) for output in Output}
        self.trims: dict[Output, Stepper] = {}
        figures = row(
            column(label(tr("Repetitions"), "muted"), self._repetitions),
            column(label(tr("Time left"), "muted"), self._left),
        )
        outputs = [self._output_card(output, name) for output, name in outputs_in_use(profile).items()]
        side = QWidget()
        side.setFixedWidth(420)
        side.setLayout(
            panel := column(
                card(
                    row(self.state, None, self.mode),
                    self._quality,
                    self.tiredness,
                    self.deficit,
                    None,
                    figures,
                    self._score,
                ),
                *outputs,
                stretch=(1,),
            )
        )
        panel.setContentsMargins(0, 0, 0, 0)
        self.note = QLineEdit(placeholderText=tr("Note for a mark"), maxLength=200)
        self.note.returnPressed.connect(self._mark)
        self._marks, self._mark_button = 0, button(tr("Mark event"), self._mark)
        self._toggle = button(tr("Start"), self._start_or_pause, "primary")
        self._toggle.setMinimumWidth(190)
        self._unlock, end = unlock_button(self._unlock_settings), button(tr("End session"), self.session.end)
        self._to_patient, self._sleep = (
            button(tr("Patient view"), self._show_patient_view),
            button("", self._sleep_or_wake),
        )
        self._to_patient.setToolTip(tr("Start the session yourself first."))
        self._lockable = [end, self._sleep, self.note, self._mark_button]
        footer = end, self.note, self._mark_button, self._sleep, self._to_patient, self._unlock, self._toggle
        self.lay_out("", "", row(self._plots.card, side, stretch=(1,)), *footer)
        for widget in (self._unlock, self.tiredness, self.deficit):
            widget.hide()
        self._sleep.setVisible(self._sensor is not Sensor.NONE)
        self._quality.setVisible(self._sensor is not Sensor.NONE)

    def refresh(self, reports: Sequence[Report]) -> None:
        session, status = self.session, self.connection.status
        for report in reports:
            session.take(report)
        if not self.connection.running and not self._engine_lost and status.fault is not None:
            self._engine_lost = True
            session.lose_engine(status.fault, status.now_s)
        if session.over and self._has_stopped(status) and not self.locked:
            self.finished.emit("next")
            return
        self._needs_therapist |= status.alarm is not None
        decisions = [decision for report in reports for decision in report.decisions]
        self._plots.take(reports)
        if decisions:
            self._show_intent(decisions[-1].intent, status)
        self._show_figures(status)
        self._cue(status)
        may_start = status.ready and status.alarm is None and not (status.phase.armed or session.cue.is_break)
        may_start &= not (session.over or session.asleep or (self.locked and self._needs_therapist))
        if status.phase.armed or not 0 <= status.now_s - self._busy_s < math.inf:
            self._busy_s = status.now_s
        may_start &= status.now_s - self._busy_s > _DOUBLE_TAP_S
        if may_start and not (self._toggle.isEnabled() or self._needs_therapist or self.locked or self.note.hasFocus()):
            self._toggle.setEnabled(True)
            self._toggle.setFocus()
        self._toggle.setText(tr("Pause") if status.phase.armed else tr("Resume") if session.armed_s else tr("Start"))
        self._toggle.setEnabled(status.phase.armed or may_start)
        # The patient only ever resumes what the therapist has started, and nothing has stopped since.
        self._to_patient.setEnabled(session.armed_s > 0 and not (self.locked or self._needs_therapist))
        self._sleep.setText(tr("Wake") if session.asleep else tr("Sleep"))
        for trim in self.trims.values():
            trim.setEnabled(not (self.locked or session.asleep))
        self.heading.setText(f"{self._title}  ·  {self._prompt(status)}")
        if self.patient_view is not None:
            self.patient_view.refresh(status, decisions, self._prompt(status), may_start)

    def stopped(self) -> None:
        self._needs_therapist = True  # after Stop, as after a fault, the patient cannot start again alone

    def reconnected(self) -> None:
        self._engine_lost = False
        self.session.load()

    def leave(self) -> None:
        self._unlock_settings()
        visit, session = self.clinic.visit, self.session
        session.end()
        visit.session, visit.failure = (self._session_id, summary := session.close()), session.failure
        for output, trim in self.trims.items():
            visit.stimulation = visit.stimulation.trimmed(output, trim.value)
        if session.failure is None and visit.profile is not None:
            save_summary(self.clinic.store, self._session_id, summary)
            self.clinic.store.save_currents(visit.calibration_id, visit.profile.with_stimulation(visit.stimulation))

    def _begin(self) -> None:
        visit, devices, store = self.clinic.visit, self.connection.devices, self.clinic.store
        assert visit.profile is not None
        stimulation = visit.stimulation.with_output(Output.CLOSE, enabled=not visit.plan.opening_only)
        profile = visit.profile.with_stimulation(stimulation)
        self._title = exercise_title(visit.plan.exercise, profile)
        setup = Setup(
            exercise=visit.plan.exercise,
            profile=profile,
            amplifier=devices.amplifier.kind if profile.signal.channels else NO_AMPLIFIER,
            stimulator=devices.stimulator_name,
            simulated=self.clinic.patient_is_simulated or devices.stimulator.simulated,
            calibration_id=visit.calibration_id,
            start_s=self.connection.status.now_s,
        )
        self._session_id = begin_session(store, visit.patient_id, setup)
        recorder = Recorder(store.folder, self._session_id, len(profile.signal.channels))
        self.session = Session(visit.plan, profile, recorder, self.connection.send, visit.poor_acknowledged)
        self._announcer = Announcer(self.clinic)
        self.patient_view: PatientView | None = None

    def _has_stopped(self, status: Status) -> bool:
        """Wait for the stimulator's answer, so that the record ends with it."""
        answered = self.connection.up_to_date and (self.session.tally.silent or status.alarm is not None)
        return answered or not self.connection.running

    def _output_card(self, output: Output, name: str) -> QFrame:
        own = self.session.profile.stimulation.of(output)
        step_ma = self.connection.devices.stimulator_model.range.step_ma
        self.trims[output] = trim = Stepper(
            own.functional_threshold_ma, own.motor_threshold_ma, own.highest_ma, step_ma, "mA"
        )
        trim.changed.connect(lambda functional_ma: self.session.trim(output, functional_ma))
        title = label(str(MOVEMENTS[name]), "heading")
        title.setStyleSheet(f"color: {colours().of(name)}")
        caption = tr("Full current") if self.session.practice.helped or self.raw is None else tr("At full effort")
        now = column(title, self._current_labels[output])
        return card(row(now, column(label(caption, "muted"), trim), stretch=(1,)))

    def _show_intent(self, intent: Intent, status: Status) -> None:
        self.state.setText(tr("Unclear") if intent.unsure else str(MOVEMENTS[intent.state]))
        self.tiredness.setVisible(intent.fatigue > TIRED and status.signal_problem is None)
        if (mean := self.session.recovery_index) is not None:
            now = "–" if intent.deficit is None else f"{100 * intent.deficit:.0f} %"
            self.deficit.setText(tr("Deficit Q: {now} (mean {mean:.0f} %)", now=now, mean=100 * mean))
            self.deficit.show()

    def _show_figures(self, status: Status) -> None:
        session = self.session
        for output, widget in self._current_labels.items():
            current_ma, width_us = status.drive.of(output)
            widget.setText(f"{width_us:g} µs" if self._by_width else f"{current_ma:g} mA")
        self.mode.setText(
            tr("Asleep") if session.asleep else tr("Stimulating") if status.phase.armed else str(_UNARMED[self._sensor])
        )
        reading = status.connected and not session.asleep
        good = Finding(True, Text("Good signal"))
        quality = Finding(False, status.signal_problem.text) if status.signal_problem else good
        show_finding(self._quality, quality if reading else None, "")
        if not reading:
            self.state.setText("")
        self._repetitions.setText(str(session.tally.repetitions))
        self._left.setText(clock_text(math.ceil(session.left_s)))
        lines = [] if session.tracking_score is None else [tr("Score: {score:.0f}", score=session.tracking_score)]
        if session.cue_to_current_s is not None:
            lines.append(tr("Cue to current: {s:.2f} s", s=session.cue_to_current_s))
        self._score.setText("   ".join(lines))

    def _prompt(self, status: Status) -> str:
        cue = self.session.cue
        if self.session.over:
            return tr("Finished")
        if self.session.asleep:
            return tr("Nothing is being recorded")
        if cue.is_break:
            return f"{cue.prompt}  {clock_text(self.session.cue_left_s)}"
        if not status.phase.armed:
            return tr("Stopped") if self._needs_therapist else tr("Paused") if self.session.armed_s else tr("Ready?")
        if status.phase is Phase.WAITING:
            return tr("Relax to begin")
        if status.resting:
            return tr("The muscle must rest for a moment.")
        return tr("Relax") if self._sensor is Sensor.NONE and self.session.tally.silent else str(cue.prompt)

    def _cue(self, status: Status) -> None:
        session = self.session
        if status.phase is not Phase.ACTIVE or self._sensor is Sensor.NONE:
            self._announcer.announce(None)
        elif session.cue.label:
            self._announcer.announce(session.cue, session.cue.duration_s - session.cue_left_s)
        else:
            self.clinic.exercise_patient(session.elapsed_s, session.practice.helped)

    def _start_or_pause(self) -> None:
        if self.connection.status.phase.armed:
            self.session.pause()
        else:
            self._needs_therapist = False
            self.session.start()

    def _sleep_or_wake(self) -> None:
        self._needs_therapist = True
        (self.session.wake if self.session.asleep else self.session.sleep)()

    def _mark(self) -> None:
        self.session.mark(self.note.text(), self.connection.status.now_s)
        self.note.clear()
        self._marks += 1
        self._mark_button.setText(f"{tr('Mark event')} ({self._marks})")
        self.setFocus()  # out of the text field, so that Space means Stop again

    def _show_patient_view(self) -> None:
        self.session.pause()  # making a window can take longer than the engine will wait
        self._set_locked(True)
        patient = self.clinic.visit.patient
        self.patient_view = PatientView(self, patient, self.session, self._stop, self._unlock_settings)
        self.patient_view.present(self.window())

    def _stop(self) -> None:
        self.session.pause()
        self.stopped()

    def _unlock_settings(self) -> None:
        view, self.patient_view = self.patient_view, None
        if view is not None:
            view.hide()
            view.deleteLater()
            self.window().activateWindow()
        self._set_locked(False)

    def _set_locked(self, locked: bool) -> None:
        self.locked = locked
        self._unlock.setVisible(locked)
        for widget in (*self._lockable, self._to_patient, *self.trims.values()):
            widget.setEnabled(not locked)

"""Changing a pattern, or building one: the muscles of each movement, their channels and their delays."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QButtonGroup, QCheckBox, QGridLayout, QPushButton
from typing_extensions import override

from emgfes.clinic.method_choice import check_muscles, warnings_for
from emgfes.clinic.pattern_choice import ChosenPattern, pattern_lines, prime_movers
from emgfes.clinic.returning import change_pattern
from emgfes.control.binding import bound
from emgfes.control.pattern import LONGEST_DELAY_S, LONGEST_RELEASE_DELAY_S, PLAIN, Pattern
from emgfes.engine.messages import Report
from emgfes.errors import UserError
from emgfes.gui.cautions import Cautions
from emgfes.gui.page import Page, Stage
from emgfes.gui.pattern_widgets import KeepBox, PatternList
from emgfes.gui.widgets import Stepper, button, card, form, label, row, tick_box
from emgfes.muscles import Muscle
from emgfes.records.wording import MOVEMENTS, output_title
from emgfes.stimulation import Movement
from emgfes.text import tr


class _Row(NamedTuple):
    tick: QCheckBox
    channel: Stepper
    delay: Stepper
    release: Stepper


class PatternPage(Page):
    """A row for each muscle, shown for one movement at a time. It gives no current."""

    stage = Stage.CALIBRATION

    @override
    def build(self) -> None:
        visit = self.clinic.visit
        self._movements = visit.layout.movements
        self._take(visit.pattern or ChosenPattern(pattern=prime_movers(self._movements)))
        self.start_from = PatternList(self.clinic, tr("No muscles"))
        self.start_from.select(self.chosen)
        self.start_from.activated.connect(self._start_again)
        self._tabs = QButtonGroup(self)
        for index, movement in enumerate(self._movements):
            self._tabs.addButton(tab := QPushButton(str(MOVEMENTS[movement])), index)
            tab.setCheckable(True)
            tab.setChecked(movement is next(iter(self.chosen.pattern.movements), self._movements[0]))
        self._tabs.idClicked.connect(self._show)
        self.summary, self.problem, self.cautions = label("", "muted"), label("", "bad"), Cautions()
        self.keep_box = KeepBox(self.clinic, lambda: None if self.problem.text() else self.chosen)
        self._next = button(tr("Use this pattern"), self._go_on, "primary")
        top = row(form((tr("Start from"), self.start_from)), None, *self._tabs.buttons(), stretch=(2,))
        body = card(top, self._grid(), self.summary, None)
        back = self.exit(tr("Back"), "back" if visit.previous is None else "again")
        self.lay_out(tr("The pattern"), "", body, back, self.keep_box, None, self._next)
        self.pin(self.problem, self.cautions)
        self._show()

    @override
    def refresh(self, reports: Sequence[Report]) -> None:
        self._next.setEnabled(self.cautions.acknowledged and not self.problem.text())
        self.keep_box.setEnabled(not self.problem.text())

    @property
    def _movement(self) -> Movement:
        return self._movements[self._tabs.checkedId()]

    def _grid(self) -> QGridLayout:
        grid, self.rows = QGridLayout(), {}
        grid.setVerticalSpacing(2)
        for place, title in enumerate((tr("Stimulator channel"), tr("Starts after"), tr("Lets go after")), 1):
            grid.addWidget(label(title, "muted", wrap=False), 0, place)
        for line, name in enumerate(dict.fromkeys([*map(str, Muscle), *self.chosen.pattern.names]), 1):
            self.rows[name] = own = _Row(
                tick_box(str(output_title(name))),
                Stepper(1, 1, max(self.clinic.device.channels, *self.chosen.channels.values(), 1), 1),
                Stepper(0, 0, LONGEST_DELAY_S, 0.1, "s"),
                Stepper(0, 0, LONGEST_RELEASE_DELAY_S, 0.1, "s"),
            )
            own.tick.clicked.connect(partial(self._edit, name, None))
            own.channel.changed.connect(partial(self._set_channel, name))
            own.delay.changed.connect(partial(self._edit, name, "delay_s"))
            own.release.changed.connect(partial(self._edit, name, "release_delay_s"))
            for place, widget in enumerate(own):
                policy = widget.sizePolicy()
                policy.setRetainSizeWhenHidden(True)  # so that no row moves under the finger
                widget.setSizePolicy(policy)
                grid.addWidget(widget, line, place)
        return grid

    def _take(self, chosen: ChosenPattern) -> None:
        self.chosen = chosen.with_pattern(bound(chosen.pattern, self._movements).only(self._movements))

    def _start_again(self) -> None:
        self._take(self.start_from.chosen or ChosenPattern(pattern=Pattern(movements={})))
        for movement in list(self.chosen.pattern.movements)[:1]:
            self._tabs.button(self._movements.index(movement)).setChecked(True)
        self._show()

    def _edit(self, name: str, field: str | None, value: float = 0) -> None:
        """Without a `field`, the muscle was ticked or unticked."""
        parts = {movement: self.chosen.pattern.parts_of(movement) for movement in self._movements}
        own = parts[self._movement]
        if field is not None:
            own[name] = own[name].changed(**{field: value})
        elif own.pop(name, None) is None:
            own[name] = PLAIN
        self.chosen = self.chosen.with_pattern(Pattern.of_parts(parts))
        self._show()

    def _set_channel(self, name: str, channel: float) -> None:
        self.chosen = self.chosen.changed(channels=self.chosen.channels | {name: round(channel)})
        self._show()

    def _show(self) -> None:
        visit, parts = self.clinic.visit, self.chosen.pattern.parts_of(self._movement)
        for name, (tick, *steppers) in self.rows.items():
            part, never = parts.get(name, PLAIN), name in visit.patient.never_stimulate
            tick.setChecked(name in parts)
            tick.setEnabled(name in parts or not never)
            tick.setText(tr("{muscle} (never)", muscle=output_title(name)) if never else str(output_title(name)))
            values = self.chosen.channels.get(name, 1), part.delay_s, part.release_delay_s
            for stepper, value in zip(steppers, values, strict=True):
                stepper.blockSignals(True)
                stepper.set(value)
                stepper.blockSignals(False)
                stepper.setVisible(name in parts)
        self.summary.setText("\n".join(pattern_lines(self.chosen.pattern)))
        try:
            check_muscles(self.clinic, visit.controller, visit.options, self.chosen)
        except UserError as error:
            self.problem.setText(f"✕  {error.text}")
            self.cautions.show_cautions([])
        else:
            self.problem.setText("")
            # A returning patient's warnings are on the screen that follows.
            due = [] if visit.previous else warnings_for(visit, visit.controller, visit.options, self.chosen)
            self.cautions.show_cautions(due)
        self.problem.setVisible(bool(self.problem.text()))

    def _go_on(self) -> None:
        self.refresh([])
        if self._next.isEnabled():
            change_pattern(self.clinic.visit, self.chosen)
            self.finished.emit("next" if self.clinic.visit.previous is None else "again")

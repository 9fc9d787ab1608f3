"""What the screens that deal with patterns share: the list to choose from, and keeping one for the patient."""

from collections.abc import Callable

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from emgfes.clinic.pattern_choice import ChosenPattern, keep_for_patient, offered_patterns
from emgfes.clinic.visit import Clinic
from emgfes.control.pattern import Pattern
from emgfes.gui.widgets import button, row
from emgfes.text import tr


class PatternList(QComboBox):
    """The ready-made patterns and the patient's own. Its first item, with the words `otherwise`, stands for none."""

    def __init__(self, clinic: Clinic, otherwise: str, suits: Callable[[Pattern], bool] = lambda pattern: True) -> None:
        super().__init__()
        offered = [own for own in offered_patterns(clinic.store, clinic.visit.patient_id) if suits(own[2].pattern)]
        self._items: list[tuple[str, str, ChosenPattern | None]] = [(otherwise, "", None), *offered]
        self.addItems([title for title, _, _ in self._items])
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(16)  # a kept pattern's name may be long

    @property
    def chosen(self) -> ChosenPattern | None:
        """The selected pattern."""
        return self._items[self.currentIndex()][2]

    @property
    def about(self) -> str:
        """A sentence on the selected pattern."""
        return self._items[self.currentIndex()][1]

    def select(self, chosen: ChosenPattern | None) -> None:
        """Select this pattern, and add it if it is none of those offered."""

        def laid_out(own: ChosenPattern | None) -> ChosenPattern | None:
            return own and own.with_pattern(own.pattern)

        offered = [laid_out(own) for _, _, own in self._items]
        if laid_out(chosen) not in offered:
            self._items.append((tr("The pattern in use"), "", chosen))
            self.addItem(self._items[-1][0])
            offered.append(laid_out(chosen))
        self.setCurrentIndex(offered.index(laid_out(chosen)))


class KeepBox(QWidget):
    """A name, and the button that keeps a pattern under it. `pattern` gives that, or None while it has a fault."""

    def __init__(self, clinic: Clinic, pattern: Callable[[], ChosenPattern | None]) -> None:
        super().__init__()
        self._clinic, self._pattern = clinic, pattern
        self.name = QLineEdit(placeholderText=tr("A name for this pattern"), maxLength=60)
        self.name.setAccessibleName(self.name.placeholderText())
        self.name.setMinimumWidth(220)
        self._keep = button("", self._keep_it)
        self.name.textChanged.connect(self._offer)
        self.name.returnPressed.connect(self._keep.click)
        self.setLayout(layout := row(self.name, self._keep))
        layout.setContentsMargins(0, 0, 0, 0)
        self._offer()

    def _offer(self) -> None:
        self._keep.setText(tr("Keep for this patient"))
        self._keep.setEnabled(bool(self.name.text().strip()))

    def _keep_it(self) -> None:
        if (chosen := self._pattern()) is not None:
            keep_for_patient(self._clinic.store, self._clinic.visit.patient_id, self.name.text(), chosen)
            self.name.clear()
            self._keep.setText(f"✓ {tr('Kept')}")

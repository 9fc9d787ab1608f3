"""The warnings that follow a replay: one for each notice that the method gave, and one for a long wait for rest."""

from collections.abc import Sequence

from emgfes.cli.options import warn
from emgfes.clinic.notice_watch import NOT_AT_REST, NoticeWatch
from emgfes.control.chain import Decision
from emgfes.control.notices import Cause, Notice
from emgfes.text import Text


class Troubles:
    """Pass every decision to `take`, and call `tell` once the work has succeeded."""

    def __init__(self) -> None:
        self._watch = NoticeWatch()
        self._first_s: dict[Notice | None, float] = {}  # None stands for the long wait

    def take(self, time_s: float, decision: Decision) -> None:
        """Note a decision, with its time in the recording."""
        if notice := self._watch.take(decision):
            self._first_s.setdefault(notice, time_s)
        if self._watch.long_wait:
            self._first_s.setdefault(None, time_s)

    def tell(self, columns: Sequence[str]) -> None:
        """Print the warnings. `columns` are the file's names for the profile's channels."""
        for notice, time_s in self._first_s.items():
            if notice is not None and notice.cause is Cause.NOISY:
                column = columns[notice.channel]
                warn(Text("At {s:.1f} s, in {column}: {trouble}", s=time_s, column=column, trouble=notice.text))
            else:
                warn(Text("At {s:.1f} s: {trouble}", s=time_s, trouble=notice.text if notice else NOT_AT_REST))

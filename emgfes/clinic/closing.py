"""When the app may close. Closing must never hide a stop that the stimulator has not confirmed."""

from emgfes.clinic.connection import Connection
from emgfes.stimulation import Delivery
from emgfes.text import Text


class Closing:
    """A request to close, from its first moment. Go on polling the connection, and call `follow` after each poll."""

    def __init__(self, connection: Connection) -> None:
        """Begin to end the current and the engine."""
        self.allowed = False
        self.asking = False  # the note on skin and pain is being asked for
        self._connection = connection
        self._given_up = self._insisted = False
        connection.quit()

    @property
    def notice(self) -> Text | None:
        """Why the app is still open, while the stimulator is not known to be silent."""
        if self._connection.status.delivery is Delivery.SILENT:
            return None
        if self._given_up:
            return Text("Once its output is cut, close the window again.")
        return Text("Stop is being sent, and the window stays open meanwhile.")

    def ask_again(self) -> None:
        """A person has asked again. That counts only once they are asked for the note, or told of a doubtful stop."""
        self._insisted |= self._given_up or self.asking

    def insist(self) -> None:
        """Close as soon as Stop is no longer being sent, confirmed or not, and ask for nothing."""
        self._insisted = True

    def follow(self, ended: bool, note_due: bool) -> None:
        """Bring `allowed` and `asking` up to date. `ended` is `Connection.ended` as it was before the poll.

        A note that is due is asked for only once the stimulator is known to be silent.
        """
        silent = self._connection.status.delivery is Delivery.SILENT
        self._given_up = ended and not silent
        self.asking |= ended and silent and note_due and not self._insisted
        self.allowed = ended and (self._insisted or (silent and not self.asking))

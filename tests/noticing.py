"""Making the published method give a notice at will, to follow it to people."""

from emgfes.control.methods.fsm.method import Fsm


def giving_notice(monkeypatch, notice_at):
    """`notice_at` takes the seconds of signal that the method has read, and returns a notice or None."""
    step, hops = Fsm.step, []

    def noticing(self, hop):
        hops.append(None)
        return step(self, hop)._replace(notice=notice_at(len(hops) / 50))

    monkeypatch.setattr(Fsm, "step", noticing)

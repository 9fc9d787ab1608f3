import pytest

from emgfes.clinic.stimulated_rest import NOT_RELAXED, StimulatedRest
from emgfes.control.chain import Decision
from emgfes.control.methods.base import Intent
from emgfes.pipeline.artefact.published import Removal
from emgfes.pipeline.quality import Defect, SignalProblem
from emgfes.safety.permit import Phase
from emgfes.stimulation import SILENT, State

REST = Decision(0, Intent(), SILENT, Phase.DISARMED, None, 0, True)
TRYING = REST._replace(intent=Intent(State.ASSIST))
SEEN = REST._replace(intent=Intent(seen=State.ASSIST))
RAILED = REST._replace(signal_problem=SignalProblem(Defect.RAILED, 0))


def judged(*stretches, removal=Removal.ADAPTIVE):
    """Each stretch is a decision, the hops of 20 ms that it lasts, and the current."""
    check = StimulatedRest({"open": 20}, removal)
    for decision, hops, current_ma in stretches:
        check.take([decision] * hops, {"open": current_ma})
    return check.finding


def test_it_passes_only_after_two_unbroken_seconds_at_the_top():
    assert judged((REST, 500, 18), (REST, 99, 20), (REST, 1, 0), (REST, 99, 20)) is None
    assert judged((REST, 50, 10), (TRYING, 5, 12), (REST, 100, 20)).ok


@pytest.mark.parametrize("misread", [TRYING, SEEN])
@pytest.mark.parametrize(("removal", "remedy"), [(Removal.ADAPTIVE, "away from the pads"), (Removal.COMB, "adaptive")])
def test_effort_read_during_the_climb_fails_for_good_with_its_current_and_remedy(misread, removal, remedy):
    ok, text = judged((REST, 50, 10), (misread, 6, 14), (REST, 200, 20), removal=removal)
    assert (ok, str(text).startswith("At 14 mA"), remedy in str(text)) == (False, True, True)


def test_effort_before_any_current_and_a_bad_signal_are_not_blamed_on_the_pulses():
    assert judged((TRYING, 6, 0)) == (False, NOT_RELAXED)
    assert judged((RAILED, 200, 20)) == (False, RAILED.signal_problem.text)


def test_a_movement_passes_only_with_all_its_outputs_at_their_tops():
    check = StimulatedRest({"fingers": 20, "thumb": 8}, Removal.ADAPTIVE)
    check.take([REST] * 200, {"fingers": 20, "thumb": 6})
    assert check.finding is None
    check.take([REST] * 100, {"fingers": 20, "thumb": 8})
    assert check.finding.ok

import pytest

from emgfes.clinic.cues import calibration_cues
from emgfes.control.methods.base import MIRROR
from emgfes.control.methods.registry import METHODS
from emgfes.errors import UserError
from emgfes.records.protocols import FOLDER, load_protocol, protocol_for


@pytest.mark.parametrize("controller", METHODS)
def test_every_controller_has_its_protocol(controller):
    assert load_protocol(METHODS[controller].protocol).pads


def test_mirror_calibration_is_a_minute_of_the_four_tasks():
    cues = calibration_cues(protocol_for("adaptive", MIRROR))
    assert sum(cue.duration_s for cue in cues) == 60
    assert {cue.label for cue in cues} == {"rest", "close_light", "close_full", "open_light", "open_full"}


def test_a_bad_protocol_is_explained(tmp_path):
    (tmp_path / "own.toml").write_text((FOLDER / "mirror.toml").read_text().replace("open_full", "wave"))
    with pytest.raises(UserError, match=r"tasks\.3\.label"):
        load_protocol("own", tmp_path)

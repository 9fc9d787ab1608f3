import pytest

from emgfes.errors import UserError
from emgfes.records.profiles import load_profile, save_profile


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_profile_opens_however_an_editor_saved_it(tmp_path, profile, encoding):
    path = tmp_path / "p.json"
    save_profile(profile, path)
    path.write_text(path.read_text().replace('flexor"', 'músculo"'), encoding=encoding, newline="\r\n")
    loaded = load_profile(path)
    assert (loaded.model, loaded.signal.names[0]) == (profile.model, "músculo")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 2', '"version": 99', "newer emgfes"),
        ('"emgfes-profile"', '"other"', "not a profile"),
        ("\n}", "", "not a whole"),
        ('"motor_threshold_ma": 8.0', '"motor_threshold_ma": NaN', "motor_threshold_ma"),
        ('"motor_threshold_ma": 8.0', '"motor_threshold_ma": 30', "above the functional"),
        ('"ceiling_ma": null', '"ceiling_ma": 10', "patient's ceiling"),
        ('"ceiling_ma"', '"celing_ma"', "celing_ma"),
        ('"ramp_down_s": 0.0', '"ramp_down_s": 3', "ramp_down_s"),
        ('"channel": 2', '"channel": 1', "same stimulator channel"),
        ('"detector_uv"', '"detector"', "detector"),
        ('"fsm"', '"magic"', "no controller"),
    ],
)
def test_a_bad_edit_is_named(tmp_path, profile, old, new, words):
    path = tmp_path / "p.json"
    save_profile(profile, path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(UserError, match=words):
        load_profile(path)

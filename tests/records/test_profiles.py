import shutil

import pytest

from emgfes.errors import UserError
from emgfes.records.profiles import load_profile, save_profile
from tests.records.earlier import FOLDER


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
        ('"version": ', '"version": 9', "newer emgfes"),
        ('"version": ', '"version": 0.', "whole number from 1 to"),
        ('"ceiling_ma": null', '"ceiling_ma": 24, "ceiling_ma": null', "'ceiling_ma' twice"),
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
@pytest.mark.parametrize("version", [1, 2])
def test_a_bad_edit_is_named(tmp_path, profile, version, old, new, words):
    path = tmp_path / "p.json"
    save_profile(profile, path)
    if version == 1:
        shutil.copyfile(FOLDER / "profile-1-fsm.json", path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(UserError, match=words):
        load_profile(path)


@pytest.mark.parametrize("name", ["pulgar oposición", "1st", "", "x" * 33])
def test_a_bad_name_of_an_output_is_told_with_the_rule(tmp_path, profile, name):
    save_profile(profile, path := tmp_path / "p.json")
    path.write_text(path.read_text().replace('"name": "close"', f'"name": "{name}"'), encoding="utf-8")
    with pytest.raises(UserError, match=f"'{name}' cannot be an output's name; use up to 32 letters"):
        load_profile(path)

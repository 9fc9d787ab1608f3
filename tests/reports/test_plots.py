import pytest

from emgfes.records.profiles import load_profile
from emgfes.reports.plots import evaluation_figure, save_figure
from tests.records.earlier import RELEASE
from tests.records.many_outputs import AWKWARD_NAMES, EIGHT
from tests.support import SESSION, decide, perform


def test_the_evaluation_plot_tells_eight_outputs_apart_by_more_than_colour(profile, tmp_path):
    eight, recording = profile.with_stimulation(EIGHT), perform(SESSION)
    decisions = decide(eight, recording)
    save_figure(figure := evaluation_figure(recording, decisions, eight), tmp_path / "plot.png")
    lines = {line.get_label(): line for line in figure.axes[2].lines}
    assert len({line.get_color() for line in lines.values()}) == 8
    assert len({line._unscaled_dash_pattern[1] for line in lines.values()}) == 8
    for name in AWKWARD_NAMES:
        assert max(lines[name].get_ydata()) == max(d.drive.of(name).current_ma for d in decisions) > 0


@pytest.mark.parametrize(
    ("name", "quantity", "outputs"),
    [("ives-synergist", "Pulse width (µs)", {"close", "synergist"}), ("mecfes", "Current (mA)", {"close"})],
)
def test_the_evaluation_plot_shows_what_the_method_varies(name, quantity, outputs):
    profile = load_profile(RELEASE / "profiles" / f"{name}.json")
    recording = profile.layout.relabelled(perform(SESSION, channels=1))
    axes = evaluation_figure(recording, decide(profile, recording), profile).axes[2]
    assert (axes.get_ylabel(), {line.get_label() for line in axes.lines}) == (quantity, outputs)

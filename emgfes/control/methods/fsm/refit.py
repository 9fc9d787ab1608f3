"""The published scheme's levels from one repetition of each movement, which shows one effort where it needs two."""

import numpy as np

from emgfes.control.calibration.signal_check import movement_levels_uv
from emgfes.control.methods.fsm.model import FsmModel, Levels
from emgfes.control.recognition.refit import likeliest_move, refit_hand, same_strength
from emgfes.samples import Floats, Recording

_FLOOR_UV = 0.01
_CLEAR_OF_REST = 2.0


def with_old_proportions(fresh: FsmModel, old: FsmModel, recording: Recording) -> FsmModel:
    """`fresh`, a plain fit to the recording, with each light effort the share of the full one that it was in `old`."""
    labels, rest_uv = set(recording.labels.tolist()), movement_levels_uv(recording)["rest"]
    for movement in ("close", "open"):
        names = f"{movement}_light", f"{movement}_full"
        old_light, old_full = (_uv(getattr(old, name)) for name in names)
        light, full = (_uv(getattr(fresh, name)) for name in names)
        shares = np.maximum(old_light, _FLOOR_UV) / np.maximum(old_full, _FLOOR_UV)
        if names[0] not in labels:
            # The light level is also the threshold for current, so a rest that has become noisier lifts it.
            light = np.maximum(shares * full, np.minimum(light, _CLEAR_OF_REST * rest_uv))
        elif labels.isdisjoint((movement, names[1])):  # the plain fit took the one light effort for a full one
            light, full = full, full / shares
        levels = [{"flexor_uv": uv[0], "extensor_uv": uv[1]} for uv in (light, full)]
        fresh = fresh.changed(**dict(zip(names, levels, strict=True)))
    return fresh.changed(detector_uv=fresh.open_light.extensor_uv - fresh.open_light.flexor_uv)


def with_old_hand(fresh: FsmModel, old: FsmModel) -> FsmModel:
    """`fresh`, with a guard that knows the range of efforts that `old` did, and its other activity."""
    if old.hand is None or fresh.hand is None:
        return fresh
    move, gains = likeliest_move(old.hand, fresh.hand, 2), same_strength(old.hand, fresh.hand, 2)
    return fresh.changed(hand=refit_hand(old.hand, fresh.hand, move, gains))


def _uv(levels: Levels) -> Floats:
    return np.array([levels.flexor_uv, levels.extensor_uv])

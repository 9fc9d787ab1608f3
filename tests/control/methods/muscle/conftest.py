import functools

import pytest

from emgfes.control.calibration.fitting import calibrate
from emgfes.control.methods.muscle.base import PULSE_HZ
from emgfes.control.settings import Stimulation
from tests.support import CALIBRATION, adjusted, perform


@pytest.fixture(scope="session")
def fitted():
    """A profile as `calibrate` makes it from a file of two channels."""

    @functools.cache
    def fit(controller, **options):
        return calibrate(
            perform(CALIBRATION), controller, adjusted(Stimulation(), frequency_hz=PULSE_HZ), options=options
        )

    return fit

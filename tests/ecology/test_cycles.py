import math

import numpy as np
import pytest

from ecology.cycles import period


def test_the_period_of_an_unevenly_sampled_sine():
    times = np.linspace(0, 5, 400) ** 2
    assert period(times, np.sin(times + 1)) == pytest.approx(math.tau, rel=1e-5)
    assert math.isnan(period(times[:250], np.sin(times[:250] + 1)))

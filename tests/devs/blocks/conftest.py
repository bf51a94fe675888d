from functools import partial

import pytest

from devs import Simulator


@pytest.fixture(
    params=[
        {},
        {"engine": "reference"},
        {"formalism": "classic"},
        {"formalism": "classic", "engine": "reference"},
        {"resolution": 1e-6},
    ],
    ids=lambda options: "-".join(map(str, options.values())) or "default",
)
def anyhow(request):
    """``Simulator``, set up in each of the ways that must not matter."""
    return partial(Simulator, seed=1, **request.param)

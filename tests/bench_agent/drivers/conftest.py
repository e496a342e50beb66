from contextlib import ExitStack

import pytest

from tests.bench_agent.drivers.rig import Rig


@pytest.fixture
def rig(tmp_path):
    """rig(S="fluke-5730a", M=("hp-3458a", "noise = 0")) serves these, and gives their drivers, reset."""
    with ExitStack() as stack:
        yield lambda **arguments: Rig(stack, tmp_path, **arguments)

import pytest

from fingerpost_tools.benchmarks.real.rig import Rig


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as made:
        yield made
    print(*made.log)  # pytest shows it when the test fails

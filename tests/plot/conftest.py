import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    return Figure((7.6, 5.6), layout="constrained").add_subplot()

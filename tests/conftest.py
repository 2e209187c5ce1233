import os
import signal

import pytest
from hypothesis import HealthCheck, settings

# Test workers already fill the cores, and on small matrices BLAS threads only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A run started in the background inherits a SIGINT that is ignored, but tests press Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A test whose data is absent is skipped, except in CI, where it fails."""
    from benchmarks.data import MissingData

    try:
        return (yield)
    except MissingData as missing:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(missing))


pytest_runtest_setup = pytest_runtest_call

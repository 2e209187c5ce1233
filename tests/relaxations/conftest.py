import jax
import pytest


@pytest.fixture
def compilations():
    """A list that gains an entry whenever JAX compiles something."""
    events = []

    def listen(event, *_, **__):
        if event.endswith("backend_compile_duration"):
            events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    jax.jit(lambda: 0)()
    assert events, "JAX no longer reports its compilations in this way"
    return events

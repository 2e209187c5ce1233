import itertools
import math
from types import SimpleNamespace

import pytest

from neo_solvers import Clock, Status, Step, loop, run


def counting(status_at=None):
    for i in itertools.count():
        yield Step(i, {"value": -i}, Status.OPTIMAL if i == status_at else None)


def interrupted_after(steps):
    yield from itertools.islice(counting(), steps)
    raise KeyboardInterrupt


@pytest.fixture
def now(monkeypatch):
    """A time that passes only when the test says so."""
    now = SimpleNamespace(seconds=100.0)
    monkeypatch.setattr(loop, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


@pytest.mark.parametrize(
    ("steps", "limits", "state", "status"),
    [
        (lambda: counting(3), {}, 3, Status.OPTIMAL),
        (lambda: counting(3), {"max_steps": 3}, 3, Status.OPTIMAL),
        (lambda: itertools.islice(counting(), 3), {}, 2, Status.CONVERGED),
        (counting, {"max_steps": 2}, 2, Status.ITERATION_LIMIT),
        (counting, {"max_steps": 0}, 0, Status.ITERATION_LIMIT),
        (counting, {"clock": Clock(0)}, 0, Status.TIME_LIMIT),
        (counting, {"callback": lambda step: step.state == 4}, 4, Status.INTERRUPTED),
        (lambda: interrupted_after(2), {}, 1, Status.INTERRUPTED),
    ],
)
def test_each_reason_to_stop_returns_the_last_state(steps, limits, state, status):
    outcome = run(steps(), **limits)
    assert (outcome.state, outcome.status) == (state, status)
    assert outcome.trace.to_frame()["value"].tolist() == [-i for i in range(state + 1)]


def test_the_time_limit_and_the_times_in_the_trace(now):
    def tick(step):
        now.seconds += 2

    outcome = run(counting(), clock=Clock(5), callback=tick)
    assert outcome.status is Status.TIME_LIMIT
    assert [record["time"] for record in outcome.trace.records] == [0, 2, 4]


def test_a_stage_has_a_share_of_the_time_left(now):
    clock = Clock(10)
    now.seconds += 2
    stage = clock.share(0.25)
    assert (stage.remaining, Clock().share(0.5).remaining) == (2, math.inf)
    now.seconds += 3
    assert (stage.stopped, clock.stopped) == (Status.TIME_LIMIT, None)


def test_ctrl_c_in_an_inner_loop_stops_the_outer_one():
    clock = Clock()
    stages = (Step(run(interrupted_after(3), clock=clock.share(0.5)).state) for _ in range(9))
    outcome = run(stages, clock=clock)
    assert (outcome.state, outcome.status, len(outcome.trace.records)) == (2, Status.INTERRUPTED, 1)


def test_ctrl_c_before_any_answer_is_passed_on():
    with pytest.raises(KeyboardInterrupt):
        run(interrupted_after(0))


def test_errors_are_not_swallowed():
    with pytest.raises(ZeroDivisionError):
        run(Step(1 / i) for i in (1, 0))
    with pytest.raises(ValueError, match="starting point"):
        run([])


@pytest.mark.parametrize("limit", [-1, math.nan])
def test_a_bad_time_limit_is_named(limit):
    with pytest.raises(ValueError, match="time_limit"):
        Clock(limit)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_a_bar_goes_to_stderr_only_on_request(progress, shown, monkeypatch, capsys):
    monkeypatch.setattr(loop, "_QUIET_SECONDS", 0)
    monkeypatch.delitem(loop.sys.modules, "ipykernel", raising=False)
    run(counting(2), progress=progress, name="counting")
    out, err = capsys.readouterr()
    assert (out, "counting" in err) == ("", shown)

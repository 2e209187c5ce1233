"""The second process that compiles the bound during a first solve."""

import subprocess
from unittest.mock import Mock

import numba
import pytest

import neo_opt as neo
from neo_opt._compiled import compiled
from neo_opt.solving import warm_up

LINE = neo.Problem.from_points([[0], [1], [10], [11]], k=2)


@pytest.fixture
def popen(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(warm_up._Starter, "has_started", False)
    monkeypatch.setattr(warm_up, "thread_count", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", Mock())
    return subprocess.Popen


def test_it_starts_once_when_a_kernel_of_ours_compiles_and_ends_with_the_run(popen):
    with warm_up.compiling_ahead(LINE):
        numba.njit(lambda: 0)()
        assert not popen.called
        compiled(lambda: 1)()
        compiled(lambda: 2)()
        assert not popen.return_value.kill.called
    assert popen.call_count == popen.return_value.kill.call_count == 1


def test_it_does_not_start_if_its_work_could_not_be_kept(popen, tmp_path):
    (tmp_path / "neo_opt").touch()
    with warm_up.compiling_ahead(LINE):
        assert compiled(lambda: 1)() == 1
    assert not popen.called


@pytest.mark.parametrize("kind", ["points", "normalized_cut"])
def test_it_reaches_the_kernels_of_the_bound(kind):
    """Its errors are silent, so a change in the bounds must be noticed here."""
    root, enumerated = warm_up.warm_up(kind)
    assert len(root.state.cuts) > 0
    assert enumerated.status is neo.Status.OPTIMAL

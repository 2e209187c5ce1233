import pytest

from neo_opt.bounds import prove, spectral
from neo_opt.bounds.semidefinite import splitting
from neo_solvers import spectraplex


@pytest.fixture
def as_if_large(monkeypatch):
    """Send small problems down the paths of large ones, where brute force can follow."""
    monkeypatch.setattr(prove, "_ALL_EIGENVALUES", 0)
    monkeypatch.setattr(prove, "_SMALL", 0)
    monkeypatch.setattr(splitting, "_SINGLE_FROM", 0)
    monkeypatch.setattr(spectraplex, "_WIDE", 0)
    monkeypatch.setattr(spectral, "_ALL_PAIRS", 0)
    monkeypatch.setattr(spectral, "_MOST_EFFORT", 1)

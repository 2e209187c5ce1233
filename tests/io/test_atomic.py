import errno
import os

import numpy as np
import pytest

import neo_opt as neo
from neo_opt.io.atomic import replacing

COVER = neo.Cover(np.eye(3))
WRITERS = {"run.npz": neo.save, "clusters.csv": neo.io.write_cover}


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file(file, monkeypatch, name):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = file("old", name)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(neo.NeoError, match="cannot be written: No space left"):
        WRITERS[name](COVER, path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_the_old_file_stands_until_the_end_and_after_an_interrupt(file):
    path = file("old")

    def interrupted():
        with replacing(path) as stream:
            stream.write(b"new" * 100_000)
            assert path.read_text() == "old"
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_a_link_and_the_permissions_are_kept(file, tmp_path):
    path, link = file("old"), tmp_path / "link"
    path.chmod(0o640)
    link.symlink_to(path)
    with replacing(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


@pytest.mark.parametrize(("name", "cause"), [("a/b.npz", "no directory"), (".", "is a directory")])
def test_a_bad_path_is_named(tmp_path, name, cause):
    with pytest.raises(OSError, match=cause):
        neo.save(COVER, tmp_path / name)

"""`make data`, against a server on this machine."""

import gzip
import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from benchmarks import data
from benchmarks.fetch import Source, fetch, sources

EDGES = b"0 1\n1 2\n"
PACKED = gzip.compress(EDGES, mtime=7)


def digest(content):
    return hashlib.sha256(content).hexdigest()


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "edges.txt").write_bytes(EDGES)
    (folder / "edges.txt.gz").write_bytes(PACKED)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_files_arrive_plain_or_packed_and_only_once(url, tmp_path):
    wanted = [
        Source("a/plain.txt", digest(EDGES), f"{url}/edges.txt"),
        Source("a/packed_there.txt.gz", digest(PACKED), f"{url}/edges.txt.gz"),
        Source("b/packed_here.txt.gz", digest(EDGES), f"{url}/edges.txt"),
    ]
    assert fetch(wanted, tmp_path) == 0
    assert (tmp_path / "a/plain.txt").read_bytes() == EDGES
    assert (tmp_path / "a/packed_there.txt.gz").read_bytes() == PACKED
    assert gzip.decompress((tmp_path / "b/packed_here.txt.gz").read_bytes()) == EDGES
    gone = [source._replace(url=source.url.replace("edges", "gone")) for source in wanted]
    assert fetch(gone, tmp_path) == 0


@pytest.mark.parametrize(("served", "reason"), [("gone.txt", "404"), ("edges.txt", "not match")])
def test_a_failure_leaves_no_file_and_stops_no_other(url, tmp_path, capsys, served, reason):
    bad = Source("bad.txt", digest(b"other"), f"{url}/{served}")
    assert fetch([bad, Source("good.txt", digest(EDGES), f"{url}/edges.txt")], tmp_path) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["good.txt"]
    assert reason in capsys.readouterr().err.partition("bad.txt: ")[2]


@pytest.mark.parametrize("name", ["mine.txt", "mine.txt.gz"])
def test_a_file_that_differs_is_reported_and_kept(url, tmp_path, capsys, name):
    (tmp_path / name).write_bytes(b"mine")
    assert fetch([Source(name, digest(EDGES), f"{url}/edges.txt")], tmp_path) == 1
    assert (tmp_path / name).read_bytes() == b"mine"
    assert "another digest" in capsys.readouterr().err


def test_a_file_with_no_address_is_listed(tmp_path, capsys):
    assert fetch([Source("by_hand.txt", digest(EDGES), "")], tmp_path) == 0
    assert "by_hand.txt" in capsys.readouterr().out


def test_the_digests_are_those_of_the_data():
    assert [source.name for source in sources() if not source.matches(data.path(source.name))] == []

"""Fetch the public data sets, and check them against their digests: ``make data``.

``sources.csv`` gives each file's name, SHA-256 digest and address. A file with no address has to be
prepared by hand, as docs/data.md says.
"""

import csv
import gzip
import hashlib
import sys
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pooch

from benchmarks.data import ROOT


class Source(NamedTuple):
    """A data file. If it is packed only here, its digest is that of the unpacked content."""

    name: str
    sha256: str
    url: str

    @property
    def is_packed_here(self) -> bool:
        return self.name.endswith(".gz") and not self.url.endswith(".gz")

    def matches(self, path: Path) -> bool:
        try:
            content = (
                gzip.decompress(path.read_bytes()) if self.is_packed_here else path.read_bytes()
            )
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return False
        return hashlib.sha256(content).hexdigest() == self.sha256

    def download(self, path: Path) -> None:
        """The file appears whole and checked, or not at all."""
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            fetched = Path(pooch.retrieve(self.url, self.sha256, path.name, folder))
            if self.is_packed_here:
                fetched.write_bytes(gzip.compress(fetched.read_bytes(), mtime=0))
            fetched.replace(path)


def sources() -> list[Source]:
    with Path(__file__).with_name("sources.csv").open(encoding="utf-8") as table:
        return [Source(**row) for row in csv.DictReader(table)]


def fetch(wanted: Iterable[Source], root: Path) -> int:
    """Fetch what is absent, print what is wrong, and return the exit code. Nothing is replaced."""
    ready, failed, by_hand = 0, [], []
    for source in wanted:
        path = root / source.name
        if not path.exists() and not source.url:
            by_hand.append(source.name)
            continue
        try:
            if not path.exists():
                source.download(path)
            if not source.matches(path):
                raise ValueError("the file here has another digest; delete it to fetch it again")
            ready += 1
        except (OSError, ValueError) as error:
            failed.append(f"{source.name}: {error}")
    print(f"{ready} files under {root} match their digests.")
    if by_hand:
        print(f"{len(by_hand)} cannot be fetched (see docs/data.md):", *by_hand, sep="\n  ")
    if failed:
        print(f"{len(failed)} failed:", *failed, sep="\n  ", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(fetch(sources(), ROOT))

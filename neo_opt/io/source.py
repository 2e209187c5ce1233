"""A file's bytes: unpacked, decoded and held to the size limits, in this one place."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

from neo_opt.errors import FileFormatError, InputError, NeoError, TooLargeError, warn
from neo_opt.io.options import Options, option

File: TypeAlias = str | os.PathLike[str] | IO[Any]

MAX_BYTES = 2 * 10**9
MAX_NODES = 50_000_000

_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_ASIDE = r"(?i)(^|/)(readme|licen[cs]e)[^/]*$|\.(xml|md|pdf|html?)$"
_UNPACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class MissingFileError(InputError, FileNotFoundError):
    """There is no such file."""


class SavedObjectError(FileFormatError):
    """A file that `save` wrote was given to a reader."""


@dataclass
class Source:
    """A file in memory.

    Attributes
    ----------
    name : str
        What messages call it.
    path : Path
        Its path without the suffixes of packing, which tells its format.
    companions : dict
        The XML files packed with it, by name.
    notes : list of str
        The lines and columns that were left out, or given a role by a guess.
    """

    name: str
    path: Path
    data: bytes
    options: Options
    companions: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def open(cls, file: File, options: Options) -> Source:
        """Read and unpack a file. Packing is known by its first bytes, whatever the suffix."""
        name, data = _contents(file)
        source = cls(name, Path(name).expanduser(), data, options)
        for _ in range(3):  # such as a .gz in a .zip
            if source.suffix in _PACKED_SUFFIXES:
                source.path = source.path.with_suffix("")
            with source.parsing("a compressed file"):
                if not source._unpack():
                    break
        if not source.data or source.data.isspace():
            raise source.error("the file is empty")
        return source

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def utf8(self) -> bytes:
        """The text in UTF-8, accents composed, with no byte-order mark. Lines end in LF or CRLF."""
        data, encoding = self.data, self.options.encoding or _declared_encoding(self.data)
        if encoding or not data.isascii():
            text = unicodedata.normalize("NFC", self._decoded(encoding))
            data = text.replace("\ufeff", "").encode(errors="replace")
        if (zero := data.find(b"\0")) >= 0:
            raise self.error(
                "the file is not text, is damaged, or is in a format that is not supported",
                data.count(b"\n", 0, zero) + 1,
            )
        if re.search(rb"\r[^\n]", data[:100_000]):
            data = re.sub(rb"\r+\n|\r", b"\n", data)
        return data.removesuffix(b"\x1a")

    @property
    def text(self) -> str:
        return self.utf8.decode().replace("\r\n", "\n")

    def error(self, message: str, line: int | None = None) -> FileFormatError:
        return FileFormatError(f"{self.name}{f', line {line}' if line else ''}: {message}")

    def miscounted(self, claimed: int, what: str, found: str, line: int) -> FileFormatError:
        fault = f"the header claims {claimed:,} {what}, but there are {found}"
        return self.error(f"{fault}; the file is truncated or its header is wrong", line)

    def part(self, what: str, names: Collection[str], likely: Collection[str]) -> str:
        """The one of `names` that was asked for, or else the only `likely` one."""
        if (asked := self.options.part) is not None:
            likely = [asked] if asked in names else [x for x in names if x.endswith(f"/{asked}")]
        if len(likely) != 1:
            known = listed(likely or names) or "none"
            raise self.error(f"choose one of the {what} with {option('part')}; there are {known}")
        return next(iter(likely))

    def warn(self, note: str, advice: str) -> None:
        """Note a guess that may well be wrong, and warn of it."""
        self.notes.append(note)
        warn(f"{note}; {advice}")

    def noted(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.notes))

    def lines(self, comments: str = "%#") -> list[tuple[int, str]]:
        """The numbered lines that are not comments, without the blanks around them."""
        lines = enumerate(map(str.strip, self.text.removesuffix("\n").split("\n")), 1)
        return [(line, text) for line, text in lines if not text.startswith(tuple(comments))]

    def limit(self, count: int, what: str, most: int = MAX_NODES, line: int | None = None) -> None:
        """Refuse a size, before anything of that size is allocated."""
        if count > most:
            raise TooLargeError(
                *self.error(f"{count:,} {what} are past the limit of {most:,}", line).args
            )

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Name the file in an error about its content that knows of no file."""
        try:
            yield
        except InputError as error:
            if type(error) is not InputError:
                raise
            raise self.error(str(error)) from None

    @contextmanager
    def parsing(self, what: str) -> Iterator[None]:
        """Name the file in whatever another library's parser raises, which may be anything."""
        try:
            with self.named_in_errors():
                yield
        except (NeoError, Warning):
            raise
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise self.error(f"the file is truncated or damaged ({error})") from error
        except Exception as error:
            raise self.error(f"cannot be read as {what}: {error}") from error

    def _unpack(self) -> bool:
        for magic, unpacker in _UNPACKERS.items():
            if re.match(magic, self.data):
                self.data = _limited(unpacker(io.BytesIO(self.data)), self.name)
                return True
        if not self.data.startswith(b"PK\x03\x04"):
            return False
        archive = zipfile.ZipFile(io.BytesIO(self.data))
        self.limit(sum(m.file_size for m in archive.infolist()), "unpacked bytes", MAX_BYTES)
        members = [m for m in archive.namelist() if not re.search(r"/$|(^|/)(\.\w|__MACOSX)", m)]
        if "xl/workbook.xml" in members:
            self.path = self.path.with_suffix(".xlsx")
        elif "neo-opt.json" in members:
            raise SavedObjectError(f"{self.name}: this is a saved object; open it with load")
        elif "mimetype" in members:
            raise self.error("OpenDocument files are not supported; save it as .xlsx or .csv")
        elif self.suffix == ".npz" or all(m.endswith(".npy") for m in members):
            self.path = self.path.with_suffix(".npz")
        else:
            likely = [m for m in members if not re.search(_ASIDE, m)] or members
            likely = [m for m in likely if PurePosixPath(m).stem == "ratings"] or likely
            member = members[0] if len(members) == 1 else self.part("members", members, likely)
            self.companions = {
                PurePosixPath(m).name: archive.read(m) for m in members if m.endswith(".xml")
            }
            self.name += f"/{member}"
            self.path = self.path.with_name(PurePosixPath(member).name)
            self.data = archive.read(member)
            return True
        return False

    def _decoded(self, encoding: str | None) -> str:
        try:
            try:
                return self.data.decode(encoding or "utf-8")
            except UnicodeDecodeError:
                if encoding or b"\0" in self.data:
                    return self.data.decode(encoding or "latin-1")
                if _is_mostly_utf8(self.data):
                    raise
                text = self.data.decode("cp1252")
        except UnicodeDecodeError as error:
            raise self.error(
                f"the text is not {encoding or 'UTF-8 or Windows-1252'} ({error.reason}); "
                f"name its encoding with {option('encoding')}",
                self.data.count(b"\n", 0, error.start) + 1,
            ) from None
        except LookupError:
            raise self.error(f"the encoding {encoding!r} is unknown") from None
        if re.search(rb"[\x80-\xff]{4}", self.data):  # as Cyrillic or Chinese would be
            warn(f"{self.name} was read as Windows-1252; if wrongly, pass {option('encoding')}")
        return text


def listed(names: Any, most: int = 8) -> str:
    """The first few names, for a message."""
    names = list(names)
    return ", ".join(map(repr, names[:most])) + ", ..." * (len(names) > most)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file to read. The system's errors become ours, and name it."""
    name = os.fspath(path)
    try:
        with Path(name).expanduser().open("rb") as stream:
            yield stream
    except FileNotFoundError:
        hint = "; download it first" if "://" in name else ""
        raise MissingFileError(f"{name}: there is no such file{hint}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from error


def _contents(file: File) -> tuple[str, bytes]:
    if hasattr(file, "read"):
        name = str(getattr(file, "name", "<stream>"))
        return name, _limited(file, name)
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"expected a path or an open file; got a {type(file).__name__}")
    with opened(file) as stream:
        name, size = os.fspath(file), os.fstat(stream.fileno()).st_size
        _refuse(size, name)
        return name, stream.read() if size else _limited(stream, name)


def _limited(stream: Any, name: str) -> bytes:
    """All of a stream whose length is not known."""
    whole = io.BytesIO()
    while block := stream.read(1 << 22):
        whole.write(block.encode() if isinstance(block, str) else block)
        _refuse(whole.tell(), name)
    return whole.getvalue()


def _refuse(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise TooLargeError(
            f"{name}: the file holds more than the limit of {MAX_BYTES:,} bytes; "
            "load it yourself and pass the matrix"
        )


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether more of the letters beyond ASCII are sound UTF-8 than are not."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _declared_encoding(data: bytes) -> str | None:
    """By the byte-order mark, by the zero bytes of UTF-16, or by XML's declaration."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    for encoding, pattern in {"utf-16-le": rb"([^\0]\0){3}", "utf-16-be": rb"(\0[^\0]){3}"}.items():
        if re.match(pattern, data):
            return encoding
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data)
    return declared[1].decode() if declared else None

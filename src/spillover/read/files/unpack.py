"""From a path to the bytes inside: standard input, pipes, compression and archives."""

import bz2
import gzip
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

from spillover.model.errors import SpilloverError
from spillover.model.messages import error_summary, format_list
from spillover.runtime.forks import need_polars
from spillover.runtime.sqlite_probe import is_database

MAX_LAYERS = 3
MAX_EXPANSION = 300  # times the packed size
FREE_EXPANSION = 128 << 20  # bytes that any file may unpack to

_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar(\x00|  \x00)",
}
_DECOMPRESSORS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_ABOUT_DATA = re.compile(
    r"(?i)^(read_?me|licen[cs]e|copying|notice|citation|changelog|manifest|thumbs\.db|_)|\.(md|rst|pdf|bib|crc)$"
)
_DAMAGE = (
    OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile,
    tarfile.TarError,
)  # fmt: skip


class Part(NamedTuple):
    """One file of a folder: the `line` of the whole at which it starts, and its `first` line."""

    path: Path
    line: int
    first: bytes


@dataclass
class File:
    """Unpacked bytes that can be read more than once.

    Attributes:
        notes: How they were decoded.
        encoding: The one that was asked for.
        legacy: The encoding of whatever is not UTF-8, once it is known.
        parts: The files of a folder. Text is joined in `stream`; of Parquet, it holds the first part.
        shard: If given, the parts whose rows are wanted. `stream` then only shows how to read them.
    """

    name: str
    stream: IO[bytes]
    packing: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    encoding: str | None = None
    legacy: str | None = None
    parts: list[Part] = field(default_factory=list)
    shard: Iterator[tuple[Part, "File"]] | None = None

    def __post_init__(self) -> None:
        self.size = self.stream.seek(0, os.SEEK_END)

    def start(self, length: int = 4096) -> bytes:
        self.stream.seek(0)
        start = self.stream.read(length)
        self.stream.seek(0)
        return start

    def is_parquet(self) -> bool:
        start = self.start()
        return start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable()

    def has_suffix(self, *suffixes: str) -> bool:
        """The name settles only what the content leaves open."""
        return not set(suffixes).isdisjoint(PurePosixPath(self.name.lower()).suffixes)


@contextmanager
def open_file(path: str | os.PathLike[str], *, may_be_empty: bool = False) -> Iterator[File]:
    """Open a file, or standard input for "-". Its content says how it is packed, not its name."""
    name = "standard input" if path == "-" else os.fspath(path)
    need_polars()
    if path != "-" and is_database(Path(os.path.expanduser(path))):  # noqa: PTH111 (it never raises)
        raise SpilloverError(
            f"{name} is a ledger or another database, which cannot be read here. Export a table from it, "
            "as spillover campaign export does, and give that."
        )
    with ExitStack() as stack:
        try:
            stream = (
                sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).expanduser().open("rb"))
            )
            if path == "-" or not stream.seekable():
                stream = _copied(stream, stack, name)
            file = File(name, stream)
        except FileNotFoundError:
            advice = "Download it first." if "://" in name else "Check the name and the folder."
            raise SpilloverError(f"{name}: there is no such file. {advice}") from None
        except (OSError, ValueError, RuntimeError) as error:
            raise SpilloverError(f"Cannot read {name}: {error_summary(error)}.") from None
        file = _unpacked(file, stack)
        if not (file.start() or may_be_empty):
            raise SpilloverError(f"{name} is empty. Check the step that wrote it.")
        yield file


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(FREE_EXPANSION, MAX_EXPANSION * packed):
        raise SpilloverError(
            f"{name} expands to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If you trust it, unpack it yourself or save it as CSV."
        )


def _unpacked(file: File, stack: ExitStack) -> File:
    packed = file.size
    while kind := next((kind for kind, mark in _MARKS.items() if re.match(mark, file.start())), None):
        try:
            inner = _inside(file, kind, stack)
            if inner is None:
                break
            if len(file.packing) == MAX_LAYERS:
                raise SpilloverError(f"{file.name} is packed more than {MAX_LAYERS} times. Unpack it first.")
            file = File(file.name, _copied(inner, stack, file.name, packed), [*file.packing, kind])
        except SpilloverError:
            raise
        except _DAMAGE as error:
            raise SpilloverError(
                f"{file.name} cannot be unpacked as {kind}: {error_summary(error)}. Copy or download it "
                "again."
            ) from None
    return file


def _inside(file: File, kind: str, stack: ExitStack) -> IO[bytes] | None:
    """The packed stream, or None for a workbook, which is a zip archive too."""
    if kind in _DECOMPRESSORS:
        return stack.enter_context(_DECOMPRESSORS[kind](file.stream))
    if kind == "tar":
        tar = stack.enter_context(tarfile.open(fileobj=file.stream, mode="r:"))  # noqa: SIM115
        return tar.extractfile(_only_member(file, [member.name for member in tar if member.isfile()]))
    archive = stack.enter_context(zipfile.ZipFile(file.stream))
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        check_expansion(file.name, file.size, sum(member.file_size for member in archive.infolist()))
        return None
    names = [name for name in archive.namelist() if not name.endswith("/")]
    return stack.enter_context(archive.open(_only_member(file, names)))


def is_about_data(name: str) -> bool:
    return bool(_ABOUT_DATA.search(PurePosixPath(name).name))


def _only_member(file: File, names: list[str]) -> str:
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]  # macOS adds these
    names = [name for name in names if not is_about_data(name)] or names
    konect = [name for name in names if PurePosixPath(name).name.startswith("out.")]
    if len(konect or names) != 1:
        held = f"several files ({format_list(names)})" if names else "no file"
        raise SpilloverError(f"{file.name} holds {held}. Unpack it and name the file to read.")
    return (konect or names)[0]


def _copied(stream: IO[bytes], stack: ExitStack, name: str, packed: int | None = None) -> IO[bytes]:
    copy = stack.enter_context(SpooledTemporaryFile(max_size=32 << 20))  # noqa: SIM115
    while chunk := stream.read(1 << 20):
        copy.write(chunk)
        if packed is not None:
            check_expansion(name, packed, copy.tell())
    return copy

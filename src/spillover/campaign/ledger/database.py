"""Opening a ledger, and changing it all at once or not at all."""

import os
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from pathlib import Path

from spillover.model.errors import SpilloverError
from spillover.write.files import Target, check_new, replacing

APPLICATION_ID = int.from_bytes(b"SPIL")
FORMAT_VERSION = 1
_WAIT_SECONDS = 600
_MAGIC = b"SQLite format 3\0"
_CURES = {
    sqlite3.SQLITE_BUSY: "another program has kept it locked. Close that program, and try again",
    sqlite3.SQLITE_FULL: "the disk is full. Make room, and try again",
    sqlite3.SQLITE_IOERR: "the disk failed or is full. Check it, and try again",
    sqlite3.SQLITE_READONLY: "it is read-only, or its folder is. Allow writing, or work on a copy",
    sqlite3.SQLITE_CANTOPEN: "it is read-only, or its folder is. Allow writing, or work on a copy",
}


class Damaged(Exception):
    """The ledger holds what none could."""


def check_header(path: Target) -> Path:
    """Read without SQLite, which may write to a database just by opening it."""
    try:
        file = Path(os.path.expanduser(path)).resolve()  # noqa: PTH111 (as in writing)
        if file.exists() and not file.is_file():
            raise SpilloverError(f"{path} is not a file. Give the ledger that the campaign was started with.")
        with file.open("rb") as opened:
            header = opened.read(100)
    except FileNotFoundError:
        raise SpilloverError(
            f"There is no ledger {path}. Check the name, or start a campaign first."
        ) from None
    except (OSError, ValueError) as error:
        raise SpilloverError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if len(header) < 100 or not header.startswith(_MAGIC):
        raise SpilloverError(
            f"{path} is not a ledger, or is damaged. Give the file that the campaign was started with."
        )
    version, application = struct.unpack_from(">I4xI", header, 60)
    if application != APPLICATION_ID:
        raise SpilloverError(f"{path} is another program's database, not a ledger. Check the name.")
    if version > FORMAT_VERSION:
        raise SpilloverError(
            f"{path} is a ledger of version {version}, from a newer spillover; this one reads up to version "
            f"{FORMAT_VERSION}. Upgrade spillover."
        )
    return file


def check_free(path: Target) -> None:
    check_new(path)
    if Path(journal := f"{os.path.expanduser(path)}-journal").exists():  # noqa: PTH111
        raise SpilloverError(
            f"{journal} belongs to an earlier ledger of that name. Put it beside that one or delete it, or "
            "choose another name."
        )


@contextmanager
def _explained(path: Target) -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, Damaged, UnicodeDecodeError) as error:
        if cure := _CURES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF):
            raise SpilloverError(f"Cannot use {path}: {cure}. Nothing was changed.") from None
        raise SpilloverError(
            f"{path} is damaged ({str(error).splitlines()[0][:80]}). It was left as it is; use a backup."
        ) from None


@contextmanager
def transaction(path: Target, *, writes: bool = False) -> Iterator[sqlite3.Connection]:
    """Writers take turns: each holds the lock from its first read to its commit."""
    address = f"{check_header(path).as_uri()}?mode=rw"
    with (
        _explained(path),
        closing(sqlite3.connect(address, timeout=1, isolation_level=None, uri=True)) as ledger,
    ):
        _patiently(ledger, "PRAGMA synchronous = EXTRA")
        ledger.execute("PRAGMA cache_spill = OFF")  # so that only the commit has to wait for readers
        _patiently(ledger, "BEGIN IMMEDIATE" if writes else "BEGIN")
        if (verdict := _patiently(ledger, "PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise Damaged(verdict.splitlines()[-1])
        yield ledger
        _patiently(ledger, "COMMIT")


def _patiently(ledger: sqlite3.Connection, statement: str) -> sqlite3.Cursor:
    """Wait for a lock a second at a time, since Ctrl-C cannot reach SQLite while it waits."""
    for _ in range(_WAIT_SECONDS):
        try:
            return ledger.execute(statement)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
    return ledger.execute(statement)


@contextmanager
def creating(path: Target, links: int) -> Iterator[sqlite3.Connection]:
    """An empty ledger, which gets its name only once it is whole."""
    check_free(path)
    with (
        replacing(path, only_new=True) as draft,
        _explained(path),
        closing(sqlite3.connect(draft, isolation_level=None)) as ledger,
    ):
        page_size = 32_768 if links > 100_000 else 4096  # large pages are checked and read faster
        ledger.executescript(
            f"PRAGMA page_size = {page_size}; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
            f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"
            + files(__package__).joinpath("schema.sql").read_text(encoding="utf-8")
        )
        ledger.execute("BEGIN")
        yield ledger
        ledger.execute("COMMIT")

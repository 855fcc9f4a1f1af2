"""Writing a file so that a failure leaves the old one as it was."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spillover.model.errors import SpilloverError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `replacing` could not write."""
    given = Path(path).expanduser()
    try:
        folder = Path(os.path.realpath(given)).parent
        if given.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            problem = "it is a folder. Give the name of a file"
        elif given.exists() and not os.access(given, os.W_OK):
            problem = "it is read-only. Choose another name"
        elif _is_stream(given):
            return
        elif not folder.is_dir():
            problem = f"there is no folder {folder}. Create it, or choose another"
        elif not os.access(folder, os.W_OK | os.X_OK):
            problem = f"the folder {folder} is read-only. Choose another"
        else:
            return
    except (OSError, ValueError) as error:
        problem = getattr(error, "strerror", None) or str(error)
    raise SpilloverError(f"Cannot write {path}: {problem}.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write to, which takes the place of `path` if the block succeeds.

    A symbolic link stays, and its target is replaced. A pipe or a device is written to instead.
    """
    check_writable(path)
    given = Path(path).expanduser()
    target, stream = Path(os.path.realpath(given)), _is_stream(given)
    folder = Path(tempfile.gettempdir()) if stream else target.parent
    draft = folder / f".spillover-{secrets.token_hex(8)}{given.suffix}"  # writers go by the suffix
    try:
        try:
            draft.touch(exist_ok=False)
            if target.is_file():
                shutil.copymode(target, draft)
            yield draft
            if stream:
                with draft.open("rb") as written, given.open("wb") as sink:
                    shutil.copyfileobj(written, sink)
            else:
                draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise SpilloverError(f"Cannot write {path}: {error.strerror or error}.") from None


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()

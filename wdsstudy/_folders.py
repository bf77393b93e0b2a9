"""The folder that a command writes into."""

import tempfile
from pathlib import Path

from wdsstudy._files import PathLike
from wdsstudy.errors import InputError


def writable_folder(path: PathLike) -> Path:
    """Make the folder if it is missing, and prove that it takes files before any time goes into them."""
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write into {path}: {reason}. Name another folder.") from error
    return folder

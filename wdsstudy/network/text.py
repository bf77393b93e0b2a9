"""Bytes to text, for files saved by any editor on any system."""

import codecs
import stat
from pathlib import Path

from wdsstudy._files import PathLike
from wdsstudy.errors import InputError

MAX_BYTES = 200 * 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_bytes(path: PathLike) -> bytes:
    """A file's content, or one clear message about why it can't be had."""
    file = Path(path).expanduser()
    try:
        status = file.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"Cannot read {path}: it is a folder.")
        if status.st_size <= MAX_BYTES:
            with file.open("rb") as stream:
                # A pipe or device has no size to ask for.
                data = stream.read() if stat.S_ISREG(status.st_mode) else stream.read(MAX_BYTES + 1)
            if len(data) <= MAX_BYTES:
                return data
    except FileNotFoundError:
        raise InputError(f"Cannot read {path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MB.")


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows' Western code page."""
    return decode_with_encoding(data)[0]


def decode_with_encoding(data: bytes) -> tuple[str, str]:
    """The text without its mark and end padding, and the name of its encoding."""
    if encoding := _wide_encoding(data):
        text = data[: len(data) // 2 * 2].decode(encoding, errors="replace")
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        # Latin-1 takes any bytes, and gives them back unchanged when written.
        for encoding in ("utf-8", "cp1252", "latin-1"):
            try:
                text = data.decode(encoding)
                break
            except UnicodeDecodeError:
                continue
    return text.lstrip("\ufeff").rstrip("\0\x1a"), encoding


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of Latin letters give the width and the order away.
    head = data[:4096].rstrip(b"\0")
    zeros = tuple(head[i::4].count(0) > len(head[i::4]) / 2 for i in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]

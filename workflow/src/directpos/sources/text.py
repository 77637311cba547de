"""Decode a text file, however it was saved."""

import codecs
import logging
from pathlib import Path

from directpos.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def require_file(path: Path) -> None:
    """Refuse a path that is not a file."""
    if not path.is_file():
        raise InputError(f"{path} is a folder" if path.is_dir() else f"{path}: no such file")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with plain newlines and no byte-order mark.

    A file that is neither marked nor UTF-8 nor UTF-16 is taken as Windows-1252, with a warning.
    """
    require_file(path)
    content = path.read_bytes()
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if known:
            raise InputError(f"{path} is not valid {known}: {error.reason}") from None
        # Several valid sequences of UTF-8 beside a stray byte do not come about by chance.
        text = content.decode("utf-8", errors="replace")
        stray = text.count("\ufffd")
        if sum(not letter.isascii() for letter in text) - stray > 2 * stray:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}, line {line}: a byte is not UTF-8; retype it") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            logging.getLogger(__name__).warning(
                "%s is read as Windows-1252; if names look wrong, save it as UTF-8",
                path,
            )
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(content: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    start = content[:400]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return name
    return None

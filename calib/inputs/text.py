"""Bytes to text, in the one place that does so for every kind of file."""

import codecs
from pathlib import Path

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, limit: int) -> None:
    if not path.is_file():
        raise InputError("there is no such file: check the path")
    if path.stat().st_size > limit:
        raise InputError(f"the file is larger than the limit of {limit // 2**20:,} MB: thin it out")


def read_text(path: Path, limit: int) -> str:
    check_file(path, limit)
    if "\0" in (text := decode(path.read_bytes())):
        raise InputError("this is not a text file: save it as CSV or xlsx")
    return text


def decode(raw: bytes) -> str:
    """With \\n for line ends. A wrong guess at a legacy code page cannot alter a digit."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    head = raw[:2000]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")

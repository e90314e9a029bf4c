"""Reading people's files: bounded in size, and in the encodings that editors save."""

import codecs
import json
from pathlib import Path
from typing import Any

from .errors import InputError

MAX_JSON_BYTES = 1_000_000

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_size(size: int, what: str, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} is larger than the limit of {limit / 1000:,.0f} kB.")


def read_bytes(path: str | Path, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {str(path)[:200]}: {reason}.") from None
    check_size(len(content), str(path), limit)
    return content


def decode(content: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, or else from the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    head = content[:400]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")


def parse_json(content: bytes, what: str) -> Any:
    check_size(len(content), what, MAX_JSON_BYTES)
    try:
        return json.loads(decode(content))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{what} is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{what} is nested too deeply or holds too long a number.") from None

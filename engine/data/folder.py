"""The folder of data files that a teacher shares with every visitor."""

import os
from functools import lru_cache
from pathlib import Path

from .series import Series, read_path

VARIABLE = "FRACHIV_DATA"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def shared_files() -> dict[str, Path]:
    """By name. Visitors choose from this list, and never give a path."""
    if not (folder := os.environ.get(VARIABLE)):
        return {}
    paths = sorted([*Path(folder).glob("*"), *Path(folder).glob("*/*")])
    named = {path.relative_to(folder).as_posix(): path for path in paths}
    return {
        name: path
        for name, path in named.items()
        if path.suffix.lower() in _SUFFIXES and path.is_file() and not name.startswith(".")
    }


@lru_cache(maxsize=16)
def _read(path: Path, changed_at: int) -> list[Series]:
    """`changed_at` is only part of the cache's key."""
    return read_path(path)


def read_shared(path: Path) -> list[Series]:
    return _read(path, path.stat().st_mtime_ns)

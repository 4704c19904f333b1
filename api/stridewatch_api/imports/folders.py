"""Which files an import is about."""

from collections.abc import Sequence
from pathlib import Path

from stridewatch_core.errors import InputError

ENDINGS = (".gt3x", ".csv", ".tsv", ".csv.gz", ".tsv.gz")


def recordings_in(paths: Sequence[Path]) -> list[Path]:
    """Files as they are named, and from folders every recording at any depth, but for hidden ones."""
    files = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder; check the path")
        found = sorted(filter(_is_recording, path.rglob("*"))) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: holds no .gt3x or CSV file; check the folder")
        files += found
    return list(dict.fromkeys(files))


def _is_recording(path: Path) -> bool:
    return path.name.lower().endswith(ENDINGS) and not path.name.startswith(".") and path.is_file()

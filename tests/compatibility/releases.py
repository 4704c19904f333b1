"""A folder for each release holds its surfaces, and a small sample of each kind of data that it wrote."""

import json
from dataclasses import asdict
from pathlib import Path

from tests.compatibility.command_surface import command_surface
from tests.compatibility.openapi_surface import openapi_surface
from tests.compatibility.promises import Promise
from tests.compatibility.python_surface import python_surface

RELEASES = Path(__file__).with_name("releases")
SURFACES = {"python": python_surface, "command": command_surface, "openapi": openapi_surface}


def release_folders():
    folders = sorted(RELEASES.glob("[0-9]*"))
    assert folders, "no release is recorded; run python -m scripts.record_release"
    return folders


def write_surface(path, surface):
    """A line for each promise, so that a diff shows just what changed."""
    lines = (
        f"{json.dumps(name)}: {json.dumps({key: it for key, it in asdict(promise).items() if it})}"
        for name, promise in sorted(surface.items())
    )
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def read_surface(path):
    return {name: Promise(**fields) for name, fields in json.loads(path.read_text()).items()}

"""Starts the product with the measures that `sitecustomize.py` declares."""

import os
from pathlib import Path
from unittest.mock import patch


def with_extra_measures():
    """A context in which every process that is started has them. The test's own process does not."""
    paths = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]
    return patch.dict(os.environ, PYTHONPATH=os.pathsep.join(filter(None, paths)))

"""The dashboard's folders import one way, as the Python packages do."""

import re

from tests.support.needs import REPOSITORY

SCRIPTS = REPOSITORY / "api" / "stridewatch_api" / "dashboard" / "static" / "js"
# Each may import only from those before it.
LAYERS = ["api", "ui", "charts", "shell", "roster", "uploads", "session", "live", "setup", "runner", "team"]


def test_a_folder_imports_only_from_the_layers_below_it():
    assert sorted(path.name for path in SCRIPTS.iterdir() if path.is_dir()) == sorted(LAYERS)
    imports = {
        (script.parent.name, script.name, imported)
        for script in SCRIPTS.glob("*/*.js")
        for imported in re.findall(r'"\.\./(\w+)/[\w-]+\.js"', script.read_text(encoding="utf-8"))
    }
    assert ("team", "page.js", "runner") in imports
    assert [each for each in imports if LAYERS.index(each[2]) > LAYERS.index(each[0])] == []

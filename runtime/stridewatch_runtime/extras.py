"""The optional parts of an installation, and the command that adds one to this very Python."""

import re
import sys
from importlib.util import find_spec

from stridewatch_core import InputError


def require_extra(extra: str, needed_by: str) -> None:
    if not all(find_spec(re.split(r"\W", requirement)[0]) for requirement in _requirements(extra)):
        raise missing_extra(extra, needed_by)


def missing_extra(extra: str, needed_by: str) -> InputError:
    """Return the error for a missing extra, with the command that installs it.

    The command names the extra's packages and never stridewatch. So it needs no clone, and cannot fetch
    someone else's package of that name from an index.
    """
    python = f'"{sys.executable}"' if re.search(r"[^\w/\\:.-]", sys.executable) else sys.executable
    # uv makes environments that have no pip.
    install = f"{python} -m pip install" if find_spec("pip") else f"uv pip install --python {python}"
    packages = " ".join(f'"{requirement}"' for requirement in _requirements(extra))
    return InputError(f"{needed_by} needs the {extra} extra; install it with\n  {install} {packages}")


def _requirements(extra: str) -> list[str]:
    from importlib.metadata import requires  # Every command loads this module, and few get this far.

    declared = (line.partition(";") for line in requires("stridewatch") or ())
    return [name.strip() for name, _, marker in declared if re.search(rf"extra == .{extra}.$", marker)]

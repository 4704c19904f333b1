"""What a part of a public surface promises, in a form where a break can be told from an addition."""

import math
from dataclasses import dataclass, field


@dataclass
class Promise:
    """
    Attributes:
        has: What callers may rely on. It may only grow.
        needs: What callers must do. It may only shrink.
        accepts: All that is accepted, or None for anything. It may only grow.
        least, most: Limits by name, which may only widen or go.
    """

    has: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    accepts: list[str] | None = None
    least: dict[str, float] = field(default_factory=dict)
    most: dict[str, float] = field(default_factory=dict)


def breaks(old, new):
    """Each way in which the surface `new` fails one that was `old`. Both map names to promises."""
    return [
        f"{name}: {fault}"
        for name, promise in old.items()
        for fault in (_faults(promise, new[name]) if name in new else ["removed"])
    ]


def _faults(old, new):
    yield from (f"no longer has {it}" for it in old.has if it not in new.has)
    yield from (f"now needs {it}" for it in new.needs if it not in old.needs)
    if new.accepts is not None:
        # The choice "string: hip" is still accepted where any "string" is.
        lost = [it for it in old.accepts or ["anything"] if not {it, it.partition(":")[0]} & {*new.accepts}]
        yield from (f"no longer accepts {it}" for it in lost)
    yield from (
        f"least {it} raised" for it, limit in new.least.items() if limit > old.least.get(it, -math.inf)
    )
    yield from (f"most {it} lowered" for it, limit in new.most.items() if limit < old.most.get(it, math.inf))

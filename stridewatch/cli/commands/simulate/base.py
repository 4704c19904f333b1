import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from stridewatch_core import InputError

FIRST_NODE = 101


def _share(what: str) -> object:
    return Option(min=0, max=1, metavar="SHARE", help=f"Share of packets {what}.")


def command(
    nodes: Annotated[int, Option(min=1, max=64, help="How many nodes, each on its own runner.")] = 1,
    dialect: Annotated[
        Literal["bare", "v1", "v1-200", "v2", "v3"], Option(help="The generation of base and node.")
    ] = "v3",
    speed: Annotated[float, Option(min=0.1, max=1000, help="Times faster than real time.")] = 1.0,
    lose: Annotated[float, _share("lost")] = 0.0,
    repeat: Annotated[float, _share("sent twice")] = 0.0,
    corrupt: Annotated[float, _share("damaged")] = 0.0,
    seed: Annotated[int, Option(min=0, help="Chooses the runners and the faults.")] = 0,
) -> None:
    """Run a MicroStrain base station on a pseudo-terminal until Ctrl-C, and print its port."""
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; use `--device sim:` to try stridewatch, or WSL")

    from stridewatch.cli.terminal import err
    from stridewatch_drivers.devices.microstrain.simulator import (
        DIALECTS,
        BaseOnTerminal,
        Faults,
        SimulatedBase,
        SimulatedNode,
        endless_run,
    )

    base = SimulatedBase(
        DIALECTS[dialect],
        [SimulatedNode(FIRST_NODE + i, DIALECTS[dialect], endless_run(seed + i)) for i in range(nodes)],
        speed=speed,
        faults=Faults(lost=lose, repeated=repeat, corrupted=corrupt, seed=seed),
        announces=True,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="stridewatch-") as folder,
        BaseOnTerminal(base, Path(folder) / "base") as terminal,
    ):
        print(terminal.port, flush=True)
        err.print(
            f"A simulated base is on this port until Ctrl-C. Try: stridewatch scan --port {terminal.port}"
        )
        while True:
            time.sleep(1)

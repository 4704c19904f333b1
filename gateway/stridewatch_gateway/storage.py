"""All that a gateway keeps on disk, and the place to report when that goes wrong."""

from pathlib import Path

from stridewatch_gateway.captures import Captures
from stridewatch_gateway.outbox import Outbox
from stridewatch_gateway.shelf import Shelf
from stridewatch_runtime import Troubles


class Storage:
    def __init__(self, folder: Path, capture_limit_bytes: int) -> None:
        self.troubles = Troubles()
        self.outbox = Outbox(folder / "outbox", self.troubles)
        self.captures = Captures(folder / "captures", capture_limit_bytes, self.outbox, self.troubles)
        self.shelf = Shelf(folder)

    def tidy(self) -> None:
        self.outbox.save_held()
        self.outbox.retry_unopened()
        self.captures.prune()

"""The consoles, progress bars and number formats that the command and the demo share.

Results go to standard output; progress, warnings and errors go to standard error.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    ProgressColumn,
    Task,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.text import Text

# With markup off, a runner or file called "[red]" prints as it is spelt.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

STALL_AFTER_S = 4.0
COMPILING_HINT = "First use? Compiling takes a minute."


class _StallHintColumn(ProgressColumn):
    """Explains why a bar stands still, since one that does so for a minute looks like a crash."""

    _moved_at_s = 0.0
    _completed = 0.0

    def render(self, task: Task) -> Text:
        elapsed_s = task.elapsed or 0.0
        if task.completed != self._completed:
            self._completed, self._moved_at_s = task.completed, elapsed_s
        return Text(COMPILING_HINT if elapsed_s - self._moved_at_s > STALL_AFTER_S else "", "dim")


def progress_bars(*more_columns: ProgressColumn) -> Progress:
    """Make a display of bars, which is shown only in a terminal and is cleared at the end."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20 if more_columns else 40),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        *more_columns,
        console=err,
        transient=True,
        disable=not err.is_terminal,
    )


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Show one bar for work that runs kernels, and yield a function that takes the share done."""
    with progress_bars(_StallHintColumn()) as bars:
        bar = bars.add_task(description, total=1)
        yield lambda share: bars.update(bar, completed=share)


def format_number(value: float | None, decimals: int, unit: str = "") -> str:
    return "-" if value is None else f"{value:,.{decimals}f}{unit}"


def format_duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"

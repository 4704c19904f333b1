"""A team's status in the terminal. It ends with who needs attention, since the end stays on screen."""

from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

from rich import box
from rich.table import Table
from rich.text import Text

from stridewatch.terminal import format_number, out
from stridewatch_api.domain.reports import RunnerStatus, TeamStatus
from stridewatch_api.domain.roster import distinct_names
from stridewatch_core import day_in_words

_STYLES = {"alert": "bold red", "watch": "yellow", "info": "dim", "building": "dim", "excluded": "dim"}


class _RunnerName(NamedTuple):
    id: str
    name: str
    roster_id: str | None


def print_status(status: TeamStatus, *, only_runner_id: str | None = None) -> None:
    """Print a row for each runner, or for one alone, and then the reasons why any needs attention."""
    runners = [each for each in status.runners if only_runner_id in (None, each.runner_id)]
    if not runners:
        return
    simulated = " (simulated data)" if status.simulated else ""
    out.print(f"\n{status.name}, {status.today.day} {status.today:%B %Y}{simulated}", style="bold")
    names = distinct_names(_RunnerName(each.runner_id, each.name, each.roster_id) for each in status.runners)
    runners = [each.model_copy(update={"name": names[each.runner_id]}) for each in runners]
    out.print(_overview_table(runners, ZoneInfo(status.timezone), status.today))
    for runner in runners:
        for warning in runner.date_warnings:
            out.print(f"{runner.name}: {warning} Correct it on their page in the dashboard.", soft_wrap=True)
    alerting = [each for each in runners if _has_reason(each, "alert")]
    watched = [each for each in runners if _has_reason(each, "watch") and each not in alerting]
    if not (alerting or watched):
        if only_runner_id is None:
            out.print("Nothing stands out today.")
        return
    for title, group in (("Who to talk to today", alerting), ("Keep an eye on", watched)):
        out.print(f"{title} ({len(group)} of {len(runners)})", style="bold")
        out.print(_reason_table(group))
        out.print()
    out.print("A change from a baseline is a reason to ask, not a diagnosis or a prediction.", style="dim")


def _has_reason(runner: RunnerStatus, level: str) -> bool:
    return any(reason.level == level for reason in runner.attention)


def _overview_table(runners: list[RunnerStatus], zone: ZoneInfo, today: date) -> Table:
    table = Table("Runner", "Entropy", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("Smallest\ndetectable", "Last run", "Runs,\n7 days", "Minutes,\n7 days", "Compliance"):
        table.add_column(heading, justify="right")
    for runner in runners:
        last_at = runner.last_session and runner.last_session.started_at.astimezone(zone)
        share = runner.compliance.share
        table.add_row(
            Text(runner.name),
            Text(runner.status, _STYLES.get(runner.status, "")),
            format_number(runner.smallest_detectable_change, 2),
            day_in_words(last_at.date(), today) if last_at else "none",
            str(runner.last_7_days.runs),
            format_number(runner.last_7_days.minutes, 0),
            format_number(None, 0) if share is None else f"{share:.0%}",
        )
    return table


def _reason_table(runners: list[RunnerStatus]) -> Table:
    table = Table.grid(padding=(0, 2))
    for runner in runners:
        for index, reason in enumerate(runner.attention):
            name = Text("" if index else runner.name, "bold")
            table.add_row(name, Text(reason.level, _STYLES[reason.level]), Text(reason.text))
    return table

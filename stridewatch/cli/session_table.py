"""Sessions as tables in the terminal."""

from collections.abc import Sequence

from rich import box
from rich.table import Table

from stridewatch.terminal import format_duration, format_number, out
from stridewatch_core.records import Bout, SessionSummary


def show_sessions(file_name: str, summaries: Sequence[SessionSummary]) -> None:
    if not summaries:
        out.print(f"{file_name}: no run of 30 seconds or more.")
    for number, summary in enumerate(summaries, 1):
        when = f", {summary.started_at:%a %Y-%m-%d %H:%M %z}" if summary.started_at else ""
        simulated = ", simulated" if summary.setup.source == "simulated" else ""
        out.print(f"{file_name}: session {number} of {len(summaries)}{when}{simulated}", style="bold")
        out.print(f"{summary.sensor}, {summary.rate_hz:g} Hz, method {summary.method.name}")
        out.print(_bouts(summary))
        out.print(_details(summary))
        for remark in (*summary.quality.problems, *summary.quality.notes):
            out.print(f"Note: {remark}.", style="yellow")
        out.print()


def _bouts(summary: SessionSummary) -> Table:
    def measures(of: Bout | SessionSummary) -> list[str]:
        return [
            format_number(of.control_entropy, 3),
            format_number(of.rms_g, 2),
            format_number(of.cadence_spm, 0),
        ]

    table = Table(box=box.SIMPLE, show_footer=True)
    totals = ["All", "", format_duration(summary.running_s), *measures(summary)]
    for heading, total in zip(
        ("Bout", "From", "Running", "Entropy", "RMS g", "Steps/min"), totals, strict=True
    ):
        table.add_column(heading, total, justify="right")
    for number, bout in enumerate(summary.bouts, 1):
        start = f"{bout.started_at:%H:%M:%S}" if bout.started_at else format_duration(bout.start_s)
        table.add_row(str(number), start, format_duration(bout.end_s - bout.start_s), *measures(bout))
    return table


def _details(summary: SessionSummary) -> Table:
    table = Table.grid(padding=(0, 2))
    axes, quality = summary.axes, summary.quality
    for name, axis in (("Vertical", axes.vt), ("Side to side", axes.ml), ("Fore and aft", axes.ap)):
        measures = (
            axis
            and f"entropy {format_number(axis.control_entropy, 3)}, RMS {format_number(axis.rms_g, 2, ' g')}"
        )
        table.add_row(name, measures or "not told apart; state the axes with --axes")
    table.add_row(
        "Regularity",
        f"step {format_number(summary.step_regularity, 2)}, "
        f"stride {format_number(summary.stride_regularity, 2)}, "
        f"symmetry {format_number(summary.symmetry, 2)}",
    )
    table.add_row(
        "Impact",
        f"peak {format_number(summary.impact_peak_g, 2, ' g')}, "
        f"load {format_number(summary.load_g, 0, ' g')} over {format_number(summary.steps, 0)} steps",
    )
    table.add_row("Samples", f"{quality.lost_share:.1%} lost, {quality.clipped_share or 0:.1%} clipped")
    return table

"""`stridewatch reanalyze`: measure stored sessions again."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

from stridewatch.cli import options
from stridewatch_core import InputError

if TYPE_CHECKING:
    from stridewatch_api.services import ReanalysisOutcome, ReanalysisResult


_OUTCOMES: "dict[ReanalysisOutcome, str]" = {
    "changed": "changed",
    "unchanged": "unchanged",
    "no_samples": "with no samples here",
    "left": "left as they were",
}

commands = Typer()


@commands.command("reanalyze")
def reanalyze(
    method: Annotated[
        str | None, Option(help="control or gruber2021. By default, each session's own.")
    ] = None,
    team: Annotated[str | None, Option(help="Only this team's sessions.")] = None,
    runner: Annotated[str | None, Option(help="Only this runner's sessions.")] = None,
    captures: Annotated[
        list[Path] | None, Option(help="A folder of another gateway's captures. Repeat for more.")
    ] = None,
    data: options.Data = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Measure stored sessions afresh from their samples, and rescore them. The server may go on running.

    Ids, notes and flags are kept.
    """
    from stridewatch.terminal import err, out, progress_bar
    from stridewatch_api.services import CaptureIndex, Reanalysis
    from stridewatch_core.analysis import check_method

    if method is not None:
        check_method(method)
    for folder in captures or ():
        if not folder.is_dir():
            raise InputError(
                f"{folder}: there is no such folder; give --captures one that holds .swcap files"
            )
    data_dir = options.data_dir(data)
    with options.existing_database(data, database) as store:
        subject_id = _find_id(team, runner, data_dir, database) if team or runner else None
        index = CaptureIndex([data_dir / "gateways", *(captures or ())])
        with progress_bar("Analysing") as on_progress:
            results = list(
                Reanalysis(store, index, method).run(
                    team_id=None if runner else subject_id,
                    runner_id=subject_id if runner else None,
                    on_progress=on_progress,
                )
            )
    for warning in (*index.unreadable, *_warnings(results, method)):
        err.print(warning)
    tally = Counter(result.outcome for result in results)
    counts = ", ".join(
        f"{tally[outcome]} {words}" for outcome, words in _OUTCOMES.items() if outcome in tally
    )
    out.print(f"Sessions: {counts or 'none'}.", soft_wrap=True)


def _find_id(team: str | None, runner: str | None, data_dir: Path, database_url: str | None) -> str:
    from stridewatch.cli.backends import LocalBackend

    with closing(LocalBackend(data_dir, database_url)) as backend:
        return backend.find(team, runner).id


def _warnings(results: "list[ReanalysisResult]", method: str | None) -> list[str]:
    warnings = [f"session {it.session_id} is left as it was: {it.reason}" for it in results if it.reason]
    if behind := sum(method not in (None, result.method) for result in results):
        warnings.append(
            f"sessions still measured by another method, and so in a baseline of their own: {behind}. "
            "Import their files, or name their captures with --captures, and run this again"
        )
    return warnings

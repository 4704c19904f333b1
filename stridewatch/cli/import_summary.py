"""What an import stored, skipped and refused, and why."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

from stridewatch.terminal import err, format_duration, format_number, out
from stridewatch_api.domain.roster import Runner, Team, distinct_names
from stridewatch_api.services.imports import FileReport, ImportedRun, ImportPlan
from stridewatch_api.services.spreadsheets import TableImport, TableKind
from stridewatch_core import StridewatchError, count_of

_MAX_RUNS_LISTED = 40
_MAX_FILES_NAMED = 3

_MOVED = "moved"
_OUTCOMES = {
    "stored": "stored",
    "replaced": "stored in place of a shorter form",
    "duplicate": "already stored",
    "deleted": "skipped",
    "someone_elses": "skipped",
}


class ImportSummary:
    """Collects the result of each file, and prints them together at the end."""

    def __init__(self, plan: ImportPlan) -> None:
        self.refused: list[StridewatchError] = []
        self._passed_over = [path.name for path in plan.passed_over]
        self._table_counts = Counter(path for _, path in plan.tables)
        self._files_read: set[Path] = set()
        self._runs: list[tuple[Path, ImportedRun]] = []
        self._files_by_warning: defaultdict[str, list[str]] = defaultdict(list)
        self._table_team_ids: list[str] = []

    def refuse(self, error: StridewatchError) -> None:
        self.refused.append(error)

    def add_table(self, kind: TableKind, path: Path, outcome: TableImport) -> None:
        name = f"{path.name} ({kind.replace('-', ' ')})" if self._table_counts[path] > 1 else path.name
        out.print(f"{name}: {outcome.summary}", soft_wrap=True)
        for sentence in outcome.moves:
            out.print(f"  {sentence}", soft_wrap=True)
        self._record_file(path, name, outcome.warnings)
        self._table_team_ids += outcome.team_ids

    def add_recording(self, path: Path, result: FileReport | StridewatchError) -> None:
        if isinstance(result, StridewatchError):
            self.refuse(result)
            return
        self._record_file(path, path.name, result.warnings)
        self._runs += [(path, run) for run in result.runs]

    def team_ids(self, runners: Sequence[Runner]) -> list[str]:
        """Return the ids of the teams that the import was about."""
        runner_ids = {run.runner_id for _, run in self._runs}
        of_runs = [runner.team_id for runner in runners if runner.id in runner_ids]
        return list(dict.fromkeys([*self._table_team_ids, *of_runs]))

    def print(self, runners: Sequence[Runner], teams: Sequence[Team], *, every_run: bool) -> None:
        if every_run or len(self._runs) <= _MAX_RUNS_LISTED:
            names, zones = distinct_names(runners), {team.id: ZoneInfo(team.timezone) for team in teams}
            zone_of = {runner.id: zones.get(runner.team_id) for runner in runners}
            for path, run in sorted(self._runs, key=lambda each: each[1].started_at or 0):
                if run.started_at and (zone := zone_of.get(run.runner_id or "")):
                    run = run.model_copy(update={"started_at": run.started_at.astimezone(zone)})
                out.print(
                    _describe_run(path, run, names.get(run.runner_id or "", "no runner")), soft_wrap=True
                )
        for warning, files in self._files_by_warning.items():
            err.print(f"{_list_names(files)}: {warning}")
        for error in self.refused:
            err.print(f"stridewatch: {error}")
        if len(self._files_read) + len(self.refused) > 1 or len(self._runs) > 1:
            out.print(self._totals(), soft_wrap=True)
        for line in self._follow_ups():
            out.print(line, soft_wrap=True)

    def _record_file(self, path: Path, name: str, warnings: Sequence[str]) -> None:
        self._files_read.add(path)
        for warning in warnings:
            self._files_by_warning[warning].append(name)

    def _totals(self) -> str:
        tally = Counter(_MOVED if run.moved_from else _OUTCOMES[run.outcome] for _, run in self._runs)
        outcomes = dict.fromkeys([*_OUTCOMES.values(), _MOVED])
        runs = ", ".join(f"{tally[outcome]:,} {outcome}" for outcome in outcomes if tally[outcome])
        return (
            f"Files: {len(self._files_read):,} read, {len(self.refused):,} refused. Runs: {runs or 'none'}."
        )

    def _follow_ups(self) -> list[str]:
        skipped = Counter(run.reason for _, run in self._runs if run.session_id is None)
        unowned = {
            run.session_id: run.sensor for _, run in self._runs if run.session_id and not run.runner_id
        }
        lines = [f"Skipped {count_of(count, 'run')}: {reason}." for reason, count in skipped.items()]
        lines += [
            f"No runner for {count_of(count, 'run')} from {sensor}: "
            "check its serial and dates in the roster, or import with --runner."
            for sensor, count in sorted(Counter(unowned.values()).items())
        ]
        if self._passed_over:
            lines.append(f"Passed over, as neither recording nor table: {_list_names(self._passed_over)}.")
        return lines


def _list_names(names: Sequence[str]) -> str:
    named = ", ".join(names[:_MAX_FILES_NAMED])
    more = len(names) - _MAX_FILES_NAMED
    return f"{named} and {more:,} more" if more > 0 else named


def _describe_run(path: Path, run: ImportedRun, runner_name: str) -> str:
    entropy = format_number(run.control_entropy, 3)
    facts = f"{run.started_at:%Y-%m-%d %H:%M}, {format_duration(run.running_s)}, entropy {entropy}"
    if run.status is None:
        return f"{path.name}: {facts}: skipped"
    outcome = _OUTCOMES[run.outcome]
    if run.moved_from and run.started_at:
        outcome = f"{_MOVED} from {run.moved_from.astimezone(run.started_at.tzinfo):%Y-%m-%d %H:%M}"
    return f"{path.name}: {runner_name}, {facts}: {outcome}\n  {run.status}: {run.reason}"

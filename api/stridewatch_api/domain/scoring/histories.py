"""Scores a runner's sessions against their baselines, in order. Nothing here changes what is stored.

Each measure has a baseline for each combination of the parts of the setup that matter to it. A new baseline
starts from the published priors, or from the team's own once it has enough runs. Only runs from before the
baseline's first week count towards those, so no status rests on hindsight.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Select, bindparam, select
from sqlalchemy.orm import defer

from stridewatch_api.clock import midnight_of
from stridewatch_api.db import BaselineStartRow, Db, RunnerRow, SessionRow
from stridewatch_api.domain.sessions import (
    EDGE_SLACK,
    RECORDED_TWICE,
    duplicate_ids,
    exclusion_reason,
    is_real,
)
from stridewatch_core import CONTROL_ENTROPY, SETUP_PARTS, Measure, baseline_measures
from stridewatch_core.baseline import (
    TEAM_PRIOR_MIN_RUNNERS,
    TEAM_PRIOR_MIN_RUNS,
    Assessment,
    BaselineTracker,
    Status,
    fitted_to_team,
)
from stridewatch_core.records import Setup
from stridewatch_core.season import local_day, monday_of

LOOK_BACK = timedelta(days=365)
MAX_RUNS_PER_RUNNER = 30

_URGENCY: dict[Status, int] = {"excluded": 0, "building": 1, "normal": 2, "watch": 3, "alert": 4}
_SETUP_OF = attrgetter(*SETUP_PARTS)

# The parts of a setup that matter to a measure, each with its value.
_SetupKey = tuple[tuple[str, str | float], ...]
_TeamRuns = tuple[tuple[tuple[float | None, ...], ...], ...]


class TeamPrior(BaseModel):
    """A measure's priors as fitted to a team. `slopes` has each covariate's slope and the SD of that."""

    sd: float
    slopes: list[tuple[float, float]]

    def applied_to(self, measure: Measure) -> Measure:
        assert measure.prior is not None
        covariates = tuple(
            replace(covariate, slope=slope, slope_sd=slope_sd)
            for covariate, (slope, slope_sd) in zip(measure.covariates, self.slopes, strict=True)
        )
        return replace(measure, prior=replace(measure.prior, sd=self.sd), covariates=covariates)


class PriorsUsed(BaseModel):
    """The priors that a team's runs in one `setup` gave, up to `until`.

    A measure that is not in `fitted` kept its published priors.
    """

    setup: dict[str, str | float]
    until: datetime
    fitted: dict[str, TeamPrior] = {}


class TeamPriors:
    """Fits priors to one team. It remembers what it has looked up, so it is good for one rescoring only."""

    def __init__(self, db: Db, team_id: str) -> None:
        self._db = db
        self._team_id = team_id
        self._known: dict[tuple[_SetupKey, datetime], PriorsUsed] = {}

    def for_baseline(self, setup: _SetupKey, first_run_at: datetime) -> PriorsUsed:
        until = midnight_of(monday_of(local_day(first_run_at, UTC)), UTC)
        if (setup, until) not in self._known:
            parts = dict(setup)
            measures = tuple(
                _published(measure, setup)
                for measure in baseline_measures().values()
                if set(measure.setup_parts) == set(parts)
            )
            runs = self._long_histories(setup, _needed_ids(measures), until)
            fitted = _fit_priors(measures, runs) if runs else {}
            self._known[setup, until] = PriorsUsed(setup=parts, until=until, fitted=fitted)
        return self._known[setup, until]

    def still_hold(self, used: PriorsUsed) -> bool:
        return self.for_baseline(tuple(used.setup.items()), used.until) == used

    def _long_histories(self, setup: _SetupKey, ids: Sequence[str], until: datetime) -> _TeamRuns:
        """For each runner who has enough runs, those measures of their latest ones."""
        query = _team_runs_query(tuple(part for part, _ in setup), tuple(ids))
        wanted = dict(setup) | {"team": self._team_id, "since": until - LOOK_BACK, "until": until}
        by_runner = defaultdict(list)
        for row in self._db.execute(query, wanted):
            by_runner[row[0]].append(row[1:])
        long = [
            tuple(runs[-MAX_RUNS_PER_RUNNER:])
            for runs in by_runner.values()
            if len(runs) >= TEAM_PRIOR_MIN_RUNS
        ]
        return tuple(long) if len(long) >= TEAM_PRIOR_MIN_RUNNERS else ()


@lru_cache(maxsize=32)
def _team_runs_query(parts: tuple[str, ...], ids: tuple[str, ...]) -> Select[*tuple[Any, ...]]:
    """Build the query for a team's steady runs. It is kept, since building it costs more than running it."""
    return (
        select(SessionRow.runner_id, *(SessionRow.measures[name].as_float() for name in ids))
        .filter_by(**{part: bindparam(part) for part in parts})
        .filter_by(unfit_reason=None, date_warning=None, excluded=False, kind="easy")
        .where(SessionRow.runner_id.in_(select(RunnerRow.id).filter_by(team_id=bindparam("team"))))
        .where(SessionRow.started_at >= bindparam("since"), SessionRow.started_at < bindparam("until"))
        .order_by(SessionRow.runner_id, SessionRow.started_at, SessionRow.id)
    )


def _published(measure: Measure, setup: _SetupKey) -> Measure:
    return measure.for_method(str(dict(setup).get("method")))


def _needed_ids(measures: Sequence[Measure]) -> list[str]:
    covariates = (covariate.measure for measure in measures for covariate in measure.covariates)
    return sorted({measure.id for measure in (*measures, *covariates)})


@lru_cache(maxsize=32)
def _fit_priors(measures: tuple[Measure, ...], team_runs: _TeamRuns) -> dict[str, TeamPrior]:
    ids = _needed_ids(measures)
    histories = [[dict(zip(ids, run, strict=True)) for run in runs] for runs in team_runs]
    priors = {}
    for published in measures:
        trackers = [BaselineTracker(published) for _ in histories]
        for tracker, runs in zip(trackers, histories, strict=True):
            for run in runs:
                tracker.add(run[published.id], run)
        fitted = fitted_to_team(published, (tracker.fit() for tracker in trackers))
        if fitted != published and (prior := _rounded(fitted, published)).applied_to(published) != published:
            priors[published.id] = prior
    return priors


def _rounded(fitted: Measure, published: Measure) -> TeamPrior:
    """Round to the second digit of the published SDs.

    A prior is known no better than this, and one late run then seldom rescores the whole team.
    """

    def rounded(value: float, sd: float) -> float:
        return round(value, 1 - math.floor(math.log10(sd))) if sd else value

    assert fitted.prior is not None and published.prior is not None
    slopes = [
        (rounded(ours.slope, theirs.slope_sd), rounded(ours.slope_sd, theirs.slope_sd))
        for ours, theirs in zip(fitted.covariates, published.covariates, strict=True)
    ]
    return TeamPrior(sd=rounded(fitted.prior.sd, published.prior.sd), slopes=slopes)


class MeasureHistory:
    """One runner's baseline of one measure, over the sessions whose setups agree in what matters to it.

    Attributes:
        sessions: Those that were scored, oldest first.
        priors: What each of its baselines began with.
    """

    def __init__(self, measure: Measure, setup: _SetupKey) -> None:
        self.measure, self.setup = _published(measure, setup), setup
        self.tracker = BaselineTracker(self.measure)
        self.sessions: list[SessionRow] = []
        self.priors: list[PriorsUsed] = []
        self._spans_setups = len(setup) < len(SETUP_PARTS)
        self._measured_until: datetime | None = None

    @property
    def uses_team_prior(self) -> bool:
        return self.tracker.measure != self.measure

    def start_afresh(self, priors: PriorsUsed) -> None:
        fitted = priors.fitted.get(self.measure.id)
        self.tracker = BaselineTracker(fitted.applied_to(self.measure) if fitted else self.measure)
        self.priors.append(priors)

    def score(self, session: SessionRow, starts: Sequence[datetime], priors: TeamPriors) -> Assessment:
        if not self.sessions or (
            starts and _has_start(starts, self.sessions[-1].started_at, session.started_at)
        ):
            self.start_afresh(priors.for_baseline(self.setup, session.started_at))
        self.sessions.append(session)
        values = session.measures
        value = values.get(self.measure.id)
        if self._spans_setups and value is not None:
            # Two sensors in different setups can record one outing, which must count once.
            if self._measured_until and self._measured_until > session.started_at + EDGE_SLACK:
                return Assessment("excluded", None, RECORDED_TWICE)
            self._measured_until = session.ended_at
        return self.tracker.add(value, values)


@dataclass
class SetupHistory:
    """One runner's sessions in one setup, oldest first, with their assessments and the baselines they leave.

    Attributes:
        measures: By id, the history of each measure that has a baseline. Other setups may share it.
        runs: Each session with the assessment that gives its status.
        assessments: By session id and then by measure. An excluded session has none.
        awaits_first_run: A new baseline has been started since the last run that was scored.
    """

    setup: Setup
    measures: dict[str, MeasureHistory]
    runs: list[tuple[SessionRow, Assessment]] = field(default_factory=list)
    assessments: dict[str, dict[str, Assessment]] = field(default_factory=dict)
    last_scored_at: datetime | None = None
    awaits_first_run: bool = False

    def score(self, session: SessionRow, starts: Sequence[datetime], priors: TeamPriors) -> None:
        assessments = {name: it.score(session, starts, priors) for name, it in self.measures.items()}
        self.assessments[session.id] = assessments
        deciding = self.deciding_measure(session)
        overall = assessments[deciding]
        if deciding != CONTROL_ENTROPY.id:
            # Programs draw a session's `band` around its entropy, whichever measure gives the status.
            overall = replace(overall, band=assessments[CONTROL_ENTROPY.id].band)
        self.runs.append((session, overall))
        self.last_scored_at = session.started_at

    @cached_property
    def latest(self) -> tuple[SessionRow, Assessment]:
        """The latest session that was scored, or else the latest of all. Ask only once all are scored."""
        return max(self.runs, key=recency)

    def deciding_measure(self, session: SessionRow) -> str:
        """The id of the most pressing measure among those that open flags. The first declared wins a tie."""
        deciding, urgency = CONTROL_ENTROPY.id, 0
        for name, assessment in self.assessments.get(session.id, {}).items():
            if _URGENCY[assessment.status] > urgency and self.measures[name].measure.opens_flags:
                deciding, urgency = name, _URGENCY[assessment.status]
        return deciding


def recency(run: tuple[SessionRow, Assessment]) -> tuple[bool, datetime]:
    """Order sessions by time, but put the excluded ones first, so that none of them hides an alert."""
    session, assessment = run
    return assessment.status != "excluded", session.started_at


def _has_start(starts: Sequence[datetime], after: datetime, up_to: datetime) -> bool:
    return any(after < start <= up_to for start in starts)


def dated_sessions(db: Db, runner_id: str) -> Sequence[SessionRow]:
    """A runner's sessions, oldest first, without those whose date cannot be right."""
    query = (
        select(SessionRow)
        .filter_by(runner_id=runner_id, date_warning=None)
        .options(defer(SessionRow.summary))
    )
    return db.scalars(query.order_by(SessionRow.started_at, SessionRow.id)).all()


def own_histories(histories: Sequence[SetupHistory]) -> list[SetupHistory]:
    """The histories of real running, or all of them for a runner who has only replayed or simulated runs."""
    return [history for history in histories if is_real(history.setup.source)] or list(histories)


def measure_histories(histories: Sequence[SetupHistory]) -> list[MeasureHistory]:
    """The histories of all their measures, each once."""
    return list(dict.fromkeys(it for history in histories for it in history.measures.values()))


def score_runner(db: Db, runner_id: str, sessions: Sequence[SessionRow] | None = None) -> list[SetupHistory]:
    """Score a runner's `dated_sessions`, which are read here unless given. Return each setup's history."""
    team = db.get_one(RunnerRow, runner_id).team
    priors = TeamPriors(db, team.id)
    start_days = db.scalars(select(BaselineStartRow.since).filter_by(runner_id=runner_id))
    starts = [midnight_of(day, team.zone) for day in start_days]
    sessions = dated_sessions(db, runner_id) if sessions is None else sessions
    duplicates = duplicate_ids(sessions)

    histories: dict[tuple[object, ...], SetupHistory] = {}
    shared: dict[tuple[str, _SetupKey], MeasureHistory] = {}
    for session in sessions:
        parts = _SETUP_OF(session)
        if parts not in histories:
            histories[parts] = _new_history(session.setup, shared)
        if reason := RECORDED_TWICE if session.id in duplicates else exclusion_reason(session):
            histories[parts].runs.append((session, Assessment("excluded", None, reason)))
        else:
            histories[parts].score(session, starts, priors)

    if starts:
        for history in histories.values():
            history.awaits_first_run = bool(history.last_scored_at and history.last_scored_at < max(starts))
        for each in shared.values():
            if each.sessions and each.sessions[-1].started_at < max(starts):
                each.start_afresh(each.priors.pop())
    return list(histories.values())


def _new_history(setup: Setup, shared: dict[tuple[str, _SetupKey], MeasureHistory]) -> SetupHistory:
    measures = {}
    for name, measure in baseline_measures().items():
        key = tuple((part, getattr(setup, part)) for part in SETUP_PARTS if part in measure.setup_parts)
        measures[name] = shared.setdefault((name, key), MeasureHistory(measure, key))
    return SetupHistory(setup, measures)

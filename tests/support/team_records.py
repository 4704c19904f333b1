"""A simulated team's season as the plain records that the season's analysis takes."""

from datetime import date, datetime, time, timedelta
from types import SimpleNamespace
from uuid import uuid4
from zoneinfo import ZoneInfo

import numpy as np

from stridewatch_core.baseline import assess
from stridewatch_core.records import Setup
from stridewatch_core.season import Injury, PainReport, RunnerSeason, SeasonFlag, SeasonSession, TrainingRun

ZONE = ZoneInfo("America/Chicago")
FIRST_DAY = date(2025, 9, 1)
TODAY = FIRST_DAY + timedelta(weeks=14)
SETUP = Setup(sensor_model="GT3X+", placement="sacrum", rate_hz=100, source="simulated")


def on(day):
    return FIRST_DAY + timedelta(days=int(day))


def at(day, hour=16):
    return datetime.combine(on(day), time(hour), ZONE)


def run_on(day, entropy=0.7, **changes):
    """An outing with one sensor, with the fields of both its run and its session."""
    fields = {"started_at": at(day), "running_s": 2400, "load_g": None, "setup": SETUP, "status": "normal"}
    fields |= {"measures": {"control_entropy": entropy} if entropy else {}} | changes
    return SimpleNamespace(
        **fields, control_entropy=entropy, placement=fields["setup"].placement, run_id=uuid4().hex
    )


def runner(number, runs=(), **records):
    return RunnerSeason(
        id=str(number),
        name=f"Runner {number:02}",
        runs=[TrainingRun.model_validate(run, from_attributes=True) for run in runs],
        sessions=[SeasonSession.model_validate(run, from_attributes=True) for run in runs],
        **records,
    )


def simulated_team(seed, *, injured=8, uninjured=20, sore=2, effect=0.0):
    """Injured runners' entropy moves by `effect` over the last twelve days before they stop."""
    rng = np.random.default_rng(seed)
    team = []
    for number in range(1, injured + uninjured + sore + 1):
        days = np.array([day for day in range(98) if day % 7 in (1, 3, 6) and rng.random() < 0.85])
        entropy = rng.normal(0.72, 0.087) + rng.normal(0, 0.053, len(days))
        records = {}
        if number <= injured:
            hurt = rng.integers(30, 92)
            entropy, days = (entropy + effect * (days >= hurt - 12))[days < hurt], days[days < hurt]
            records["injuries"] = [Injury(date=on(hurt), location="Shin", diagnosis="Stress reaction")]
            records["pain_reports"] = [PainReport(date=on(hurt - 2), location="Shin", level=3)]
        elif number > injured + uninjured:
            records["pain_reports"] = [PainReport(date=on(rng.integers(98)), location="Knee", level=2)]
        runs = [
            run_on(
                day,
                value,
                status=said.status,
                reason=said.reason,
                band=said.band,
                running_s=rng.uniform(1800, 3600),
            )
            for day, value, said in zip(days, entropy, assess(entropy), strict=True)
        ]
        alerts = [run.started_at for run in runs if run.status == "alert"]
        flags = [SeasonFlag(opened_at=alerts[0], last_alert_at=alerts[-1])] if alerts else []
        team.append(runner(number, runs, flags=flags, **records))
    return team

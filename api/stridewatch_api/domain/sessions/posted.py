"""A summary made elsewhere."""

from datetime import timedelta
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from stridewatch_api.db import new_id
from stridewatch_api.domain.fields import Name, Placement, describe_faults
from stridewatch_api.domain.limits import MAX_SESSION_LENGTH, check_summary
from stridewatch_api.domain.sessions.ownership import posted_sensor
from stridewatch_core import MEASURES, InputError, Source
from stridewatch_core.records import Method, Series, Session, Surface, Timestamp, with_measures
from stridewatch_drivers.formats import MAX_RATE_HZ, MIN_RATE_HZ


class PostedSetup(BaseModel):
    sensor_model: Name = "unknown"
    placement: Placement = "unknown"
    method: Name = "control"
    surface: Surface = "unknown"
    source: Source = "unknown"


@with_measures(MEASURES)
class PostedSummary(BaseModel):
    """A session's summary from another program.

    Any other field of a summary may be given too, so the output of `analyze --json` can be posted.
    """

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)

    started_at: Timestamp
    running_s: float = Field(gt=0, le=MAX_SESSION_LENGTH.total_seconds())
    rate_hz: float = Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    control_entropy: float | None = Field(ge=0, le=100)
    rms_g: float | None = Field(ge=0, le=1000)
    cadence_spm: float | None = Field(gt=0, le=1000)
    ended_at: Timestamp | None = None
    sensor: Name | None = None
    method: Method | None = None
    setup: PostedSetup = PostedSetup()

    def as_session(self, runner_id: str) -> Session:
        # Version 0 says that we do not know how the sender computed it.
        method = self.method or Method(name=self.setup.method, version=0, parameters={})
        completed: dict[str, Any] = {
            "id": new_id(),
            "sensor": self.sensor or posted_sensor(runner_id),
            "ended_at": self.ended_at or self.started_at + timedelta(seconds=self.running_s),
            "method": method,
            "setup": dict(self.setup) | {"rate_hz": self.rate_hz, "method": method.name},
        }
        try:
            session = Session.model_validate({"summary": dict(self) | completed, "series": Series.empty()})
        except ValidationError as error:
            raise InputError(describe_faults(error.errors())) from None
        check_summary(session.summary)
        return session

"""What the person importing a file can say about it."""

from pydantic import Field

from stridewatch_api.web.fields import Body, Name, Placement
from stridewatch_core.records.sessions import Surface


class ImportOptions(Body):
    rate: float | None = Field(None, gt=0, description="Samples a second, for a file with no times.")
    timezone: Name | None = Field(None, description="Zone of the file's clock, if not the team's.")
    start: Name | None = Field(None, description="When a file with no dates began: 2026-09-01T07:30+01:00.")
    units: Name | None = Field(None, description="g, m/s2 or mg.")
    date_order: Name | None = Field(None, description="dmy, mdy or ymd.")
    axes: Name | None = Field(None, description="The body axis along x, y and z, such as ml,vt,ap.")
    method: Name = Field("control", description="How entropy is computed.")
    placement: Placement | None = Field(None, description="Where it was worn, if not as assigned.")
    surface: Surface | None = Field(None, description="What was run on, if not as assigned.")

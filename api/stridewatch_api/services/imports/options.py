"""What the person importing a file can say about it."""

from pydantic import Field, ValidationError

from stridewatch_api.domain import Body, Name, Placement, describe_faults
from stridewatch_core import InputError
from stridewatch_core.records import Surface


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


def checked_options(**given: object) -> ImportOptions:
    """Refuses at once what the readers would refuse only after the file has been sent and queued."""
    # A server that is never sent a file need not load the readers.
    from stridewatch_core.analysis import check_method, stated_axes
    from stridewatch_drivers.formats import FileOptions

    try:
        options = ImportOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(describe_faults(error.errors())) from None
    check_method(options.method)
    stated_axes(options.axes)
    FileOptions.parse(
        rate_hz=options.rate, **options.model_dump(include={"timezone", "start", "units", "date_order"})
    )
    return options

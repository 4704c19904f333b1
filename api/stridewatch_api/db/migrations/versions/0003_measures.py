"""Room for any measure: each session's values and assessments by id, and the measure of each flag."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_MEASURES = (
    *("running_s", "control_entropy", "rms_g", "cadence_spm", "step_regularity", "stride_regularity"),
    *("symmetry", "impact_peak_g", "load_g", "steps", "heart_rate_bpm", "speed_kmh", "incline_pct"),
    "battery_pct",
)
_BATCH_ROWS = 1000


def upgrade() -> None:
    for name in ("measures", "assessments"):
        op.add_column("sessions", sa.Column(name, sa.JSON, nullable=False, server_default="{}"))
    op.add_column("flags", sa.Column("measure", sa.Text, nullable=False, server_default="control_entropy"))
    # The assessments are filled in by the rescoring that follows an upgrade.
    _copy_measures_from_summaries()


def _copy_measures_from_summaries() -> None:
    connection = op.get_bind()
    sessions = sa.table(
        "sessions", sa.column("id", sa.Text), sa.column("summary", sa.JSON), sa.column("measures", sa.JSON)
    )
    update = sessions.update().where(sessions.c.id == sa.bindparam("session_id"))
    batch = sa.select(sessions.c.id, sessions.c.summary).order_by(sessions.c.id).limit(_BATCH_ROWS)
    last_id = ""
    while rows := connection.execute(batch.where(sessions.c.id > last_id)).all():
        values = [
            {
                "session_id": session_id,
                "measures": {it: summary[it] for it in _MEASURES if summary.get(it) is not None},
            }
            for session_id, summary in rows
        ]
        connection.execute(update, values)
        last_id = rows[-1].id

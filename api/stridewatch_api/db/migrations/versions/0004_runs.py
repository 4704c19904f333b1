"""Runs. Each stored session gets one, and the rescoring at the next start joins those of one outing."""

from datetime import UTC

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_FROM_THE_SESSION = (
    *("id", "runner_id", "started_at", "ended_at", "running_s", "load_g", "placement"),
    *("kind", "status", "reason"),
)


def upgrade() -> None:
    runner = sa.ForeignKey("runners.id", ondelete="CASCADE", name="fk_runs_runner_id")
    runs = op.create_table(
        "runs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("runner_id", sa.Text, runner),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("running_s", sa.Double, nullable=False),
        sa.Column("load_g", sa.Double),
        sa.Column("placement", sa.Text, nullable=False),
        sa.Column("counts_as_training", sa.Boolean, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("history", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
    )
    op.create_index("ix_runs_runner_id_started_at_id", "runs", ["runner_id", "started_at", "id"])
    op.add_column("sessions", sa.Column("run_id", sa.Text))
    op.create_index("ix_sessions_run_id", "sessions", ["run_id"])

    sessions = sa.Table("sessions", sa.MetaData(), autoload_with=op.get_bind())
    counts = sa.and_(
        sessions.c.runner_id.is_not(None), sessions.c.date_warning.is_(None), sessions.c.source != "replayed"
    )
    copies = sa.select(*(sessions.c[name] for name in _FROM_THE_SESSION), counts)
    op.execute(runs.insert().from_select([*_FROM_THE_SESSION, "counts_as_training"], copies))
    op.execute(sessions.update().values(run_id=sessions.c.id))
    _keep_who_said_the_kind(sessions, runs)
    # Below every release's version, so that each runner is scored again.
    op.execute("UPDATE digests SET version = 0")


def _keep_who_said_the_kind(sessions: sa.Table, runs: sa.Table) -> None:
    columns = sessions.c["id", "runner_id", "kind", "history", "stored_at"]
    for session in op.get_bind().execute(sa.select(*columns).where(sessions.c.kind != "easy")).all():
        stored_at = session.stored_at.replace(tzinfo=session.stored_at.tzinfo or UTC).astimezone(UTC)
        unsigned = {"at": stored_at.isoformat(timespec="milliseconds"), "by": "stridewatch"}
        said = next((it for it in reversed(session.history) if "kind" in it["changed"]), unsigned)
        event = {
            "at": said["at"],
            "by": said["by"],
            "changed": {"kind": session.kind},
            "about": session.runner_id,
            "session_ids": [session.id],
        }
        op.get_bind().execute(runs.update().filter_by(id=session.id).values(history=[event]))

"""The tables of the first release."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_teams_and_access()
    _create_sensors()
    _create_sessions()
    _create_baselines_and_flags()
    _create_pain_and_injuries()
    _create_imports()
    _create_treadmill()


def _create_teams_and_access() -> None:
    op.create_table(
        "teams",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("timezone", sa.Text, nullable=False),
        sa.Column("runs_per_week", sa.Double, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "runners",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("team_id", sa.Text, _refers("teams"), nullable=False, index=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sha256", sa.Text, nullable=False, unique=True),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("team_id", sa.Text, _refers("teams"), index=True),
        sa.Column("runner_id", sa.Text, _refers("runners"), index=True),
        sa.Column("name", sa.Text),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("expires_at", _MOMENT),
        sa.Column("revoked_at", _MOMENT),
    )
    op.create_table(
        "sign_ins",
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("token_id", sa.Text, _refers("tokens"), nullable=False, index=True),
        sa.Column("expires_at", _MOMENT, nullable=False),
    )


def _create_sensors() -> None:
    op.create_table(
        "gateways",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("team_id", sa.Text, _refers("teams", ondelete="SET NULL")),
        sa.Column("status", sa.JSON, nullable=False),
        sa.Column("seen_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "sensors",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("gateway", sa.Text),
        sa.Column("status", sa.JSON),
        sa.Column("seen_at", _MOMENT),
    )
    op.create_table(
        "assignments",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sensor", sa.Text, nullable=False),
        sa.Column("runner_id", sa.Text, _refers("runners"), nullable=False, index=True),
        sa.Column("placement", sa.Text, nullable=False),
        sa.Column("surface", sa.Text, nullable=False),
        sa.Column("since", _MOMENT, nullable=False),
        sa.Column("until", _MOMENT),
        sa.Index(None, "sensor", "since"),
    )


def _create_sessions() -> None:
    op.create_table(
        "sessions",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sensor", sa.Text, nullable=False),
        sa.Column("gateway", sa.Text),
        sa.Column("runner_id", sa.Text, _refers("runners")),
        sa.Column("follows_assignments", sa.Boolean, nullable=False),
        sa.Column("worn_at", _MOMENT, nullable=False),
        sa.Column("started_at", _MOMENT, nullable=False),
        sa.Column("ended_at", _MOMENT, nullable=False),
        sa.Column("stored_at", _MOMENT, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("note", sa.Text),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("excluded", sa.Boolean, nullable=False),
        sa.Column("history", sa.JSON, nullable=False),
        sa.Column("running_s", sa.Double, nullable=False),
        sa.Column("control_entropy", sa.Double),
        sa.Column("rms_g", sa.Double),
        sa.Column("cadence_spm", sa.Double),
        sa.Column("load_g", sa.Double),
        sa.Column("sensor_model", sa.Text, nullable=False),
        sa.Column("placement", sa.Text, nullable=False),
        sa.Column("rate_hz", sa.Double, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("surface", sa.Text, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("unfit_reason", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("z", sa.Double),
        sa.Column("direction", sa.Text),
        sa.Column("band", sa.JSON),
        sa.Column("changes", sa.JSON, nullable=False),
        sa.Index(None, "runner_id", "started_at", "id"),
        sa.Index(None, "sensor", "ended_at"),
        sa.Index(None, "started_at", "id"),
    )
    op.create_table(
        "series",
        sa.Column("session_id", sa.Text, _refers("sessions"), primary_key=True),
        sa.Column("gzipped_json", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "sample_pieces",
        sa.Column("session_id", sa.Text, _refers("sessions"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "session_aliases",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("session_id", sa.Text, _refers("sessions"), nullable=False, index=True),
    )
    op.create_table(
        "deleted_runs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sensor", sa.Text, nullable=False, index=True),
        sa.Column("runner_id", sa.Text, index=True),
        sa.Column("placement", sa.Text, nullable=False),
        sa.Column("started_at", _MOMENT, nullable=False),
        sa.Column("ended_at", _MOMENT, nullable=False),
    )


def _create_baselines_and_flags() -> None:
    op.create_table(
        "baseline_starts",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("runner_id", sa.Text, _refers("runners"), nullable=False, index=True),
        sa.Column("since", sa.Date, nullable=False),
        sa.Column("note", sa.Text),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "digests",
        sa.Column("runner_id", sa.Text, _refers("runners"), primary_key=True),
        sa.Column("digest", sa.JSON, nullable=False),
        sa.Column("baselines", sa.JSON, nullable=False),
        sa.Column("priors", sa.JSON, nullable=False),
        sa.Column("priors_until", _MOMENT),
    )
    op.create_table(
        "flags",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("runner_id", sa.Text, _refers("runners"), nullable=False, index=True),
        sa.Column("session_id", sa.Text, _refers("sessions", ondelete="SET NULL"), index=True),
        sa.Column("setup", sa.JSON, nullable=False),
        sa.Column("first_run_at", _MOMENT, nullable=False),
        sa.Column("last_run_at", _MOMENT, nullable=False),
        sa.Column("direction", sa.Text),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("superseded", sa.Boolean, nullable=False),
        sa.Column("opened_at", _MOMENT, nullable=False),
    )
    op.create_table(
        "flag_events",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("flag_id", sa.Text, _refers("flags"), nullable=False, index=True),
        sa.Column("at", _MOMENT, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("state", sa.Text),
        sa.Column("note", sa.Text),
    )
    op.create_table(
        "webhooks",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("secret", sa.Text, nullable=False),
    )
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("flag_id", sa.Text, _refers("flags"), nullable=False, index=True),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("due_at", _MOMENT, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("last_error", sa.Text),
    )


def _create_pain_and_injuries() -> None:
    op.create_table(
        "pain_reports",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("runner_id", sa.Text, _refers("runners"), nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("location", sa.Text, nullable=False),
        sa.Column("level", sa.Integer, nullable=False),
        sa.Column("sought_treatment", sa.Boolean, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Index(None, "runner_id", "date"),
    )
    op.create_table(
        "injuries",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("runner_id", sa.Text, _refers("runners"), nullable=False, index=True),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("location", sa.Text, nullable=False),
        sa.Column("diagnosis", sa.Text),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
    )


def _create_imports() -> None:
    op.create_table(
        "imports",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("team_id", sa.Text, _refers("teams"), index=True),
        sa.Column("runner_id", sa.Text, _refers("runners"), index=True),
        sa.Column("by_coach", sa.Boolean, nullable=False),
        sa.Column("filename", sa.Text, nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("state", sa.Text, nullable=False, index=True),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("runs", sa.JSON, nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("worker", sa.Text),
        sa.Column("heartbeat_at", _MOMENT),
        sa.Column("attempts", sa.Integer, nullable=False),
    )
    op.create_table(
        "upload_pieces",
        sa.Column("import_id", sa.Text, _refers("imports"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "seen_files",
        sa.Column("fingerprint", sa.Text, primary_key=True),
        sa.Column("session_ids", sa.JSON, nullable=False),
    )


def _create_treadmill() -> None:
    op.create_table(
        "tests",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sensor", sa.Text, nullable=False, index=True),
        sa.Column("started_for", sa.Text, _refers("runners"), nullable=False, index=True),
        sa.Column("protocol", sa.JSON, nullable=False),
        sa.Column("stages_from", sa.Text, nullable=False),
        sa.Column("started_at", _MOMENT, nullable=False),
        sa.Column("stopped_at", _MOMENT, index=True),
        sa.Column("start_s", sa.Double, nullable=False),
        sa.Column("end_s", sa.Double),
        sa.Column("presses", sa.JSON, nullable=False),
        sa.Column("markers", sa.JSON, nullable=False),
    )
    op.create_table(
        "notices",
        sa.Column("sensor", sa.Text, primary_key=True),
        sa.Column("t", sa.Double, primary_key=True),
        sa.Column("runner_id", sa.Text, _refers("runners"), index=True),
        sa.Column("notice", sa.JSON, nullable=False),
    )


def _refers(table: str, ondelete: str = "CASCADE") -> sa.ForeignKey:
    return sa.ForeignKey(f"{table}.id", ondelete=ondelete)

"""Treadmill tests and drift notices."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "tests",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("sensor", sa.Text(), nullable=False),
        sa.Column("started_for", sa.Text(), nullable=False),
        sa.Column("protocol", sa.JSON(), nullable=False),
        sa.Column("stages_from", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("stopped_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=True),
        sa.Column("presses", sa.JSON(), nullable=False),
        sa.Column("markers", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["started_for"], ["runners.id"], name="fk_tests_started_for", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_tests"),
    )
    op.create_index("ix_tests_sensor", "tests", ["sensor"])
    op.create_index("ix_tests_started_for", "tests", ["started_for"])
    op.create_index("ix_tests_stopped_at", "tests", ["stopped_at"])
    op.create_table(
        "notices",
        sa.Column("sensor", sa.Text(), nullable=False),
        sa.Column("t", sa.Double(), nullable=False),
        sa.Column("runner_id", sa.Text(), nullable=True),
        sa.Column("notice", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["runner_id"], ["runners.id"], name="fk_notices_runner_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("sensor", "t", name="pk_notices"),
    )
    op.create_index("ix_notices_runner_id", "notices", ["runner_id"])

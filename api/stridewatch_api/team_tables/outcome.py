"""What became of a table."""

from pydantic import BaseModel


class TableImport(BaseModel):
    """`summary` says in a sentence what was stored. `team_ids` are the teams that the rows were about."""

    summary: str
    warnings: list[str]
    team_ids: list[str]

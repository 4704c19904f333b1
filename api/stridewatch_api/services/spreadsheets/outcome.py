"""What became of a table."""

from pydantic import BaseModel


class TableImport(BaseModel):
    """`summary` says in a sentence what was stored. `team_ids` are the teams that the rows were about.

    `moves` says in sentences which stored runs a roster moved, and which stayed and why.
    """

    summary: str
    warnings: list[str]
    team_ids: list[str]
    moves: list[str] = []

from typing import Annotated

from typer import Option

from stridewatch.cli import store_options


def command(
    ended: Annotated[bool, Option("--ended", help="Also those that have expired or were revoked.")] = False,
    data: store_options.Data = None,
    database: store_options.DatabaseUrl = None,
) -> None:
    """Show the tokens that work, oldest first. Their secrets are not kept, so they cannot be shown."""
    from rich import box
    from rich.table import Column, Table

    from stridewatch.cli.terminal import out
    from stridewatch_api.services import list_tokens, scope_of, state_of

    details = (Column(heading, overflow="fold") for heading in ("Role", "For", "Holder", "Made", "State"))
    table = Table(Column("Id", no_wrap=True), *details, box=box.SIMPLE, pad_edge=False, collapse_padding=True)
    with store_options.existing_database(data, database) as store, store.reading() as db:
        for token in list_tokens(db, ended_too=ended):
            made = f"{token.created_at:%Y-%m-%d}"
            table.add_row(token.id, token.role, scope_of(db, token), token.name, made, state_of(token))
    out.print(table if table.rows else "No token works; make one with `stridewatch token create`.")

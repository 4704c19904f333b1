"""`stridewatch token`: manage tokens directly in the database."""

from typing import Annotated

from typer import Argument, Option, Typer

from stridewatch.cli import options

commands = Typer(
    help="Create, list and revoke tokens, on the server's own machine. No token is needed for it."
)


@commands.command("create")
def create(
    role: Annotated[str, Option(help="admin, coach, viewer or runner.")],
    team: Annotated[str | None, Option(help="The team of a coach or viewer, by name or id.")] = None,
    runner: Annotated[str | None, Option(help="For a runner's token: who, by name or id.")] = None,
    name: Annotated[str | None, Option(help="Who holds it. This signs what they do.")] = None,
    days: Annotated[int | None, Option(min=1, max=36500, help="It expires after this many days.")] = None,
    data: options.Data = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Print a new token. With --role admin, this is the way back in when the admin's token is lost."""
    from stridewatch.terminal import err
    from stridewatch_api.services import create_token, describe_token

    with options.existing_database(data, database) as store, store.writing() as db:
        token, secret = create_token(db, role, team=team, runner=runner, name=name, days=days)
        described = describe_token(db, token)
    print(secret)
    err.print(f"Made {described}. It is shown only now; paste it into the server's /sign-in page.")


@commands.command("list")
def show(
    ended: Annotated[bool, Option("--ended", help="Also those that have expired or were revoked.")] = False,
    data: options.Data = None,
    database: options.DatabaseUrl = None,
) -> None:
    """Show the tokens that work, oldest first. Their secrets are not kept, so they cannot be shown."""
    from rich import box
    from rich.table import Column, Table

    from stridewatch.terminal import out
    from stridewatch_api.services import list_tokens, token_scope, token_state

    details = (Column(heading, overflow="fold") for heading in ("Role", "For", "Holder", "Made", "State"))
    table = Table(Column("Id", no_wrap=True), *details, box=box.SIMPLE, pad_edge=False, collapse_padding=True)
    with options.existing_database(data, database) as store, store.reading() as db:
        for token in list_tokens(db, ended_too=ended):
            made = f"{token.created_at:%Y-%m-%d}"
            table.add_row(token.id, token.role, token_scope(db, token), token.name, made, token_state(token))
    out.print(table if table.rows else "No token works; make one with `stridewatch token create`.")


@commands.command("revoke")
def revoke(
    token_id: Annotated[str, Argument(metavar="ID", help="From `token list`; or else the token itself.")],
    data: options.Data = None,
    database: options.DatabaseUrl = None,
) -> None:
    """End a token. Browsers that signed in with it, and its live streams, end too."""
    from stridewatch_api.services import describe_token, revoke_token

    with options.existing_database(data, database) as store, store.writing() as db:
        described = describe_token(db, revoke_token(db, token_id))
    print(f"Revoked {described}.")

from typing import Annotated

from typer import Option

from stridewatch.cli import store_options


def command(
    role: Annotated[str, Option(help="admin, coach, viewer or runner.")],
    team: Annotated[str | None, Option(help="The team of a coach or viewer, by name or id.")] = None,
    runner: Annotated[str | None, Option(help="For a runner's token: who, by name or id.")] = None,
    name: Annotated[str | None, Option(help="Who holds it. This signs what they do.")] = None,
    days: Annotated[int | None, Option(min=1, max=36500, help="It expires after this many days.")] = None,
    data: store_options.Data = None,
    database: store_options.DatabaseUrl = None,
) -> None:
    """Print a new token. With --role admin, this is the way back in when the admin's token is lost."""
    from stridewatch.cli.terminal import err
    from stridewatch_api.services import create_token, describe

    with store_options.existing_database(data, database) as store, store.writing() as db:
        token, secret = create_token(db, role, team=team, runner=runner, name=name, days=days)
        described = describe(db, token)
    print(secret)
    err.print(f"Made {described}. It is shown only now; paste it into the server's /sign-in page.")

from typing import Annotated

from typer import Argument

from stridewatch.cli import store_options


def command(
    token_id: Annotated[str, Argument(metavar="ID", help="From `token list`; or else the token itself.")],
    data: store_options.Data = None,
    database: store_options.DatabaseUrl = None,
) -> None:
    """End a token. Browsers that signed in with it, and its live streams, end too."""
    from stridewatch_api.services import describe, revoke_token

    with store_options.existing_database(data, database) as store, store.writing() as db:
        described = describe(db, revoke_token(db, token_id))
    print(f"Revoked {described}.")

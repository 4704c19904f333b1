import os
from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch_core.errors import InputError


def command(
    host: Annotated[str, Option(help="The address to listen on; 0.0.0.0 lets others in.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    data: Annotated[Path | None, Option(help="Where the database, uploads and captures are kept.")] = None,
    database: Annotated[
        str | None, Option(help="postgresql://USER:PASSWORD@HOST/NAME, in place of SQLite.")
    ] = None,
    broker: Annotated[
        str | None, Option(help="mqtt://USER:PASSWORD@HOST:PORT, in place of the embedded broker.")
    ] = None,
    broker_port: Annotated[
        int | None,
        Option(min=0, max=65535, help="The embedded broker's port: 1883, or any if that is taken."),
    ] = None,
    device: Annotated[
        list[str] | None, Option(help="A device's URI, from `stridewatch scan`. Repeat for more.")
    ] = None,
) -> None:
    """Run the server, and a gateway too if given devices. STRIDEWATCH_ADMIN_TOKEN sets the admin's token."""
    from platformdirs import user_data_path

    from stridewatch.cli.terminal import show_logs
    from stridewatch.serving import Server, ServerSettings, serve
    from stridewatch_api.access.sign_in import sign_in_link
    from stridewatch_core.broker_address import BrokerAddress

    if broker and broker_port is not None:
        raise InputError("--broker-port is for the embedded broker, which --broker replaces; give only one")
    settings = ServerSettings(
        data_dir=data or user_data_path("stridewatch"),
        host=host,
        port=port,
        database_url=database,
        broker=BrokerAddress.parse(broker) if broker else None,
        broker_port=broker_port,
        device_uris=device or (),
        admin_token=os.environ.get("STRIDEWATCH_ADMIN_TOKEN") or None,
    )

    def announce(server: Server) -> None:
        token = server.new_admin_token
        lines = [
            f"stridewatch is serving at {server.url}",
            f"  Sign in      {sign_in_link(server.url, token) if token else f'{server.url}/sign-in'}",
            *([f"  Admin token  {token}  (shown only now; keep it safe)"] if token else []),
            f"  API docs     {server.url}/docs",
            f"  Broker       {server.broker}",
            f"  Data         {settings.data_dir}",
        ]
        print("\n".join(lines), flush=True)

    show_logs()
    serve(settings, announce)

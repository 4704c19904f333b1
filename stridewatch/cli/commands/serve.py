import os
from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import service_options, store_options
from stridewatch_core import InputError


def command(
    host: Annotated[str, Option(help="The address to listen on; 0.0.0.0 lets others in.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    data: Annotated[Path | None, Option(help="Where the database, uploads and captures are kept.")] = None,
    database: Annotated[
        str | None, Option(help="postgresql://USER:PASSWORD@HOST/NAME, in place of SQLite.")
    ] = None,
    broker: Annotated[
        str | None, Option(help="mqtt[s]://USER:PASSWORD@HOST:PORT, in place of the embedded broker.")
    ] = None,
    broker_port: Annotated[
        int | None,
        Option(min=0, max=65535, help="The embedded broker's port: 1883, or any if that is taken."),
    ] = None,
    device: Annotated[list[str] | None, Option(help=service_options.DEVICE_HELP)] = None,
    broker_ca: service_options.BrokerCa = None,
    log_format: service_options.LogFormat = "text",
    capture_limit_mb: service_options.CaptureLimitMb = service_options.DEFAULT_CAPTURE_LIMIT_MB,
    public_url: Annotated[
        str | None, Option(help="Where runners' phones reach this server, such as https://team.example.")
    ] = None,
    allow_origin: Annotated[
        list[str] | None, Option(help="A site whose pages may call the API with a token. Repeat for more.")
    ] = None,
) -> None:
    """Run the dashboard and the API, and a gateway too if given devices, until Ctrl-C.

    STRIDEWATCH_ADMIN_TOKEN sets the admin's token.
    """
    from stridewatch.serving import Server, ServerSettings, serve
    from stridewatch_api.http import checked_origin
    from stridewatch_api.http.routes import sign_in_link
    from stridewatch_runtime import BrokerAddress, show_logs

    if broker and broker_port is not None:
        raise InputError("--broker-port is for the embedded broker, which --broker replaces; give only one")
    settings = ServerSettings(
        data_dir=store_options.data_dir(data),
        host=host,
        port=port,
        database_url=database,
        broker=BrokerAddress.parse(broker, broker_ca) if broker else None,
        broker_port=broker_port,
        devices=device or (),
        capture_limit_mb=capture_limit_mb,
        public_url=checked_origin("--public-url", public_url) if public_url else None,
        allowed_origins=[checked_origin("--allow-origin", each) for each in allow_origin or ()],
        admin_token=os.environ.get("STRIDEWATCH_ADMIN_TOKEN") or None,
    )

    def announce(server: Server) -> None:
        token = server.new_admin_token
        lines = [
            f"stridewatch is serving at {server.url}",
            f"  Sign in      {sign_in_link(server.url, token) if token else f'{server.url}/sign-in'}",
            f"  Admin token  {token}  (shown only now; keep it safe)"
            if token
            else "  Lost token?  stridewatch token create --role admin",
            f"  API docs     {server.url}/docs",
            f"  Broker       {server.broker}",
            f"  Data         {settings.data_dir}",
        ]
        print("\n".join(lines), flush=True)

    show_logs(log_format)
    serve(settings, announce)

"""The commands that work with live sensors: `serve`, `gateway`, `scan` and `demo`."""

import gc
import os
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from stridewatch.cli import options
from stridewatch_core import InputError

commands = Typer()


@commands.command("serve")
def run_server(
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
    device: Annotated[list[str] | None, Option(help=options.DEVICE_HELP)] = None,
    broker_ca: options.BrokerCa = None,
    log_format: options.LogFormat = "text",
    capture_limit_mb: options.CaptureLimitMb = options.DEFAULT_CAPTURE_LIMIT_MB,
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
    from stridewatch.serving import RunningServer, ServerSettings, serve
    from stridewatch_api.domain.access import sign_in_link
    from stridewatch_api.http import checked_origin
    from stridewatch_runtime import BrokerAddress, show_logs

    if broker and broker_port is not None:
        raise InputError("--broker-port is for the embedded broker, which --broker replaces; give only one")
    settings = ServerSettings(
        data_dir=options.data_dir(data),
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

    def announce(server: RunningServer) -> None:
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


@commands.command("gateway")
def run_gateway(
    broker: Annotated[str, Option(help="The server's broker: mqtt[s]://USER:PASSWORD@HOST:PORT.")],
    device: Annotated[list[str], Option(help=options.DEVICE_HELP)],
    data: Annotated[Path | None, Option(help="Where captures and unsent sessions are kept.")] = None,
    name: Annotated[str | None, Option(help="This gateway's name in MQTT topics.")] = None,
    capture_limit_mb: options.CaptureLimitMb = options.DEFAULT_CAPTURE_LIMIT_MB,
    broker_ca: options.BrokerCa = None,
    log_format: options.LogFormat = "text",
) -> None:
    """Run a gateway alone, beside the sensors. It ends once its devices have and every session is stored."""
    from stridewatch_gateway import Gateway, default_name
    from stridewatch_runtime import BrokerAddress, run_until_stopped, show_logs

    show_logs(log_format)
    address = BrokerAddress.parse(broker, broker_ca)
    data_dir = options.data_dir(data)
    name = default_name(data_dir) if name is None else name
    limit_bytes = round(capture_limit_mb * 1e6)
    run_until_stopped(Gateway(address, device, data_dir, name, capture_limit_bytes=limit_bytes).run_until)


@commands.command("scan")
def scan(
    seconds: Annotated[float, Option(min=1, max=120, help="How long to listen.")] = 4,
    port: Annotated[
        list[str] | None,
        # Variables and files of options go by the longer name, so a web port set there does not reach it.
        Option(
            "--serial-port",
            "--port",
            help="Look for a base station on this serial port only. Repeat for more.",
        ),
    ] = None,
) -> None:
    """Find nearby sensors and plugged-in bases, and print the --device option for each."""
    import asyncio

    from stridewatch.terminal import err, out
    from stridewatch_drivers.devices import discover_devices

    with err.status(f"Listening for {seconds:g} s"):
        findings = asyncio.run(discover_devices(seconds, port or None))
    for kind in findings:
        out.print(kind.title, style="bold")
        for found in kind.found:
            out.print(f"  {found.description}", soft_wrap=True)
            if found.uri:
                out.print(f'    --device "{found.uri}"', style="cyan", soft_wrap=True)
            if found.note:
                out.print(f"    {found.note}", soft_wrap=True)
        if kind.why_none:
            out.print(f"  {kind.why_none}", soft_wrap=True)


@commands.command("demo")
def run_demo(
    port: Annotated[
        int | None, Option(min=0, max=65535, help="8000, or any free port if that is taken.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the sign-in link.")] = False,
) -> None:
    """Show everything at once, with a simulated team, in a scratch directory that is removed at the end."""
    from platformdirs import user_cache_path

    from stridewatch.terminal import err

    err.print("Starting the demo.")
    gc.disable()  # Until the season is stored. Collecting while so much is loaded only slows the start.

    from stridewatch.demo import Demo, choose_port, simulate_season

    port = choose_port(port)
    season = simulate_season(user_cache_path("stridewatch") / "demo")
    Demo(season, port, opens_browser=not no_browser).run()

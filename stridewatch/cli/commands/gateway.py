from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import service_options


def command(
    broker: Annotated[str, Option(help="The server's broker: mqtt[s]://USER:PASSWORD@HOST:PORT.")],
    device: Annotated[list[str], Option(help="A device's URI, from `stridewatch scan`. Repeat for more.")],
    data: Annotated[Path | None, Option(help="Where captures and unsent sessions are kept.")] = None,
    name: Annotated[str | None, Option(help="This gateway's name in MQTT topics.")] = None,
    capture_limit_mb: Annotated[
        float, Option(min=0, max=1e9, help="Past this, the oldest captures of stored sessions are deleted.")
    ] = 5000,
    broker_ca: service_options.BrokerCa = None,
    log_format: service_options.LogFormat = "text",
) -> None:
    """Run a gateway alone, beside the sensors. It ends once its devices have and every session is stored."""
    from platformdirs import user_data_path

    from stridewatch_core.broker_address import BrokerAddress
    from stridewatch_drivers.host.logs import show_logs
    from stridewatch_gateway.gateway import Gateway
    from stridewatch_gateway.home import default_name
    from stridewatch_gateway.process import run_until_signalled

    show_logs(log_format)
    address = BrokerAddress.parse(broker, broker_ca)
    data_dir = data or user_data_path("stridewatch")
    name = default_name(data_dir) if name is None else name
    limit_bytes = round(capture_limit_mb * 1e6)
    run_until_signalled(Gateway(address, device, data_dir, name, capture_limit_bytes=limit_bytes))

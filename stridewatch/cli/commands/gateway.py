from pathlib import Path
from typing import Annotated

from typer import Option

from stridewatch.cli import service_options, store_options


def command(
    broker: Annotated[str, Option(help="The server's broker: mqtt[s]://USER:PASSWORD@HOST:PORT.")],
    device: Annotated[list[str], Option(help=service_options.DEVICE_HELP)],
    data: Annotated[Path | None, Option(help="Where captures and unsent sessions are kept.")] = None,
    name: Annotated[str | None, Option(help="This gateway's name in MQTT topics.")] = None,
    capture_limit_mb: service_options.CaptureLimitMb = service_options.DEFAULT_CAPTURE_LIMIT_MB,
    broker_ca: service_options.BrokerCa = None,
    log_format: service_options.LogFormat = "text",
) -> None:
    """Run a gateway alone, beside the sensors. It ends once its devices have and every session is stored."""
    from stridewatch_gateway import Gateway, default_name, run_until_signalled
    from stridewatch_runtime import BrokerAddress, show_logs

    show_logs(log_format)
    address = BrokerAddress.parse(broker, broker_ca)
    data_dir = store_options.data_dir(data)
    name = default_name(data_dir) if name is None else name
    limit_bytes = round(capture_limit_mb * 1e6)
    run_until_signalled(Gateway(address, device, data_dir, name, capture_limit_bytes=limit_bytes))

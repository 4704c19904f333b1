from typing import Annotated

from typer import Option


def command(
    seconds: Annotated[float, Option(min=1, max=120, help="How long to listen.")] = 4,
    port: Annotated[
        list[str] | None,
        # By its longer name, a web port in a variable or a file of options does not reach it.
        Option(
            "--serial-port",
            "--port",
            help="Look for a base station on this serial port only. Repeat for more.",
        ),
    ] = None,
) -> None:
    """Find nearby sensors and plugged-in bases, and print the --device option for each."""
    import asyncio

    from stridewatch.cli.terminal import err, out
    from stridewatch_drivers.devices import discover

    with err.status(f"Listening for {seconds:g} s"):
        findings = asyncio.run(discover(seconds, port or None))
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

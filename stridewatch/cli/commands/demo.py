import gc
from typing import Annotated

from typer import Option


def command(
    port: Annotated[
        int | None, Option(min=0, max=65535, help="8000, or any free port if that is taken.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the sign-in link.")] = False,
) -> None:
    """Show everything at once, with a simulated team, in a scratch directory that is removed at the end."""
    from platformdirs import user_cache_path

    from stridewatch.cli.terminal import err

    err.print("Starting the demo.")
    gc.disable()  # Until the season is stored. Collecting while so much is loaded only slows the start.

    from stridewatch.demo import Demo, simulate_season, usable_port

    port = usable_port(port)
    season = simulate_season(user_cache_path("stridewatch") / "demo")
    Demo(season, port, opens_browser=not no_browser).run()

"""Prints each runner's status and latest run, from a server's REST API.

STRIDEWATCH_TOKEN=... python examples/rest_client.py http://127.0.0.1:8000
"""

import argparse
import os
from collections.abc import Iterator
from typing import Any

import httpx


def get(api: httpx.Client, path: str, **query: str | int) -> Any:
    response = api.get(path, params=query)
    if response.is_error:
        raise SystemExit(f"{response.status_code}: {response.json()['detail']}")
    return response.json()


def every_item(api: httpx.Client, path: str) -> Iterator[Any]:
    """Lists come a page at a time."""
    page = get(api, path)
    yield from page["items"]
    while page["next"]:
        page = get(api, path, cursor=page["next"])
        yield from page["items"]


def show_team(api: httpx.Client, team: Any) -> None:
    print(team["name"])
    for runner in get(api, f"/teams/{team['id']}/status")["runners"]:
        print(f"  {runner['name']}: {runner['status']}")
        run = runner["last_session"]
        if run and run["control_entropy"] is not None:
            print(f"    Last ran on {run['started_at'][:10]}, with entropy {run['control_entropy']:.2f}")
        for reason in runner["attention"]:
            print(f"    {reason['text']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("server", nargs="?", default="http://127.0.0.1:8000")
    server = parser.parse_args().server.rstrip("/").removesuffix("/api/v1")
    server = server if "://" in server else f"http://{server}"
    if not (token := os.environ.get("STRIDEWATCH_TOKEN")):
        parser.error("set STRIDEWATCH_TOKEN to a token, such as the one that `stridewatch serve` printed")
    with httpx.Client(base_url=f"{server}/api/v1", headers={"Authorization": f"Bearer {token}"}) as api:
        try:
            for team in every_item(api, "/teams"):
                show_team(api, team)
        except httpx.TransportError as error:
            raise SystemExit(f"No answer from {server} ({error}). Is `stridewatch serve` running?") from None


if __name__ == "__main__":
    main()

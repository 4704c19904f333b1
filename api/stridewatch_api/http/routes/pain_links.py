"""The link, and its QR code, by which a runner reports pain from a phone."""

from datetime import timedelta
from ipaddress import ip_address
from urllib.parse import urlsplit

import segno
from fastapi import Request
from pydantic import BaseModel

from stridewatch_api.clock import now
from stridewatch_api.db import RunnerRow
from stridewatch_api.domain.access import issue_token
from stridewatch_api.http.routing import Coach, TheServices, guarded_router
from stridewatch_core.records import Timestamp

LINK_LASTS = timedelta(days=365)

router = guarded_router("access")


class PainLink(BaseModel):
    """`qr` has a text for each row, with 1 for dark, and no quiet zone. `token_id` is for revoking it.

    `reachable` is false if `url` works only on the server's own computer.
    """

    url: str
    qr: list[str]
    reachable: bool
    token_id: str
    expires_at: Timestamp


@router.post("/runners/{runner_id}/pain-links", status_code=201)
def create_pain_link(runner_id: str, caller: Coach, services: TheServices, request: Request) -> PainLink:
    """Its token can only report this runner's pain, and undo that. Earlier links go on working."""
    expires_at = now() + LINK_LASTS
    with services.database.writing() as db:
        runner = caller.get(db, RunnerRow, runner_id)
        token, secret = issue_token(db, "pain", runner_id=runner.id, name="Pain link", expires_at=expires_at)
    server_url = services.public_url or str(request.base_url).rstrip("/")
    url = f"{server_url}/pain#{secret}"
    return PainLink(
        url=url,
        qr=["".join(map(str, row)) for row in segno.make_qr(url, error="m").matrix],
        reachable=not _is_this_computer(urlsplit(server_url).hostname or ""),
        token_id=token.id,
        expires_at=expires_at,
    )


def _is_this_computer(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified

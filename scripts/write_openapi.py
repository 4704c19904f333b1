"""Writes the API's OpenAPI document to build/openapi.json, from which the dashboard's types are generated."""

import json
from pathlib import Path
from typing import cast

from stridewatch_api.http import create_app
from stridewatch_api.services import Services

DOCUMENT = Path(__file__).resolve().parents[1] / "build" / "openapi.json"


def main() -> None:
    # No request is served, so the app needs no database or broker.
    app = create_app(cast(Services, None))
    DOCUMENT.parent.mkdir(exist_ok=True)
    DOCUMENT.write_text(json.dumps(app.openapi()), encoding="utf-8")


if __name__ == "__main__":
    main()

from dataclasses import dataclass
from typing import Annotated, Literal

import pytest
import typer
from fastapi import FastAPI
from pydantic import Field, create_model

from tests.compatibility.command_surface import command_surface
from tests.compatibility.openapi_surface import openapi_surface
from tests.compatibility.promises import breaks
from tests.compatibility.python_surface import promises_of
from tests.compatibility.releases import SURFACES, read_surface, release_folders


@pytest.mark.parametrize("release", release_folders(), ids=lambda folder: folder.name)
@pytest.mark.parametrize("kind", SURFACES)
def test_nothing_public_has_been_removed_or_narrowed(release, kind):
    assert breaks(read_surface(release / f"{kind}.json"), SURFACES[kind]()) == []


def test_a_function_may_gain_but_not_lose():
    @dataclass
    class Result:
        alpha: float

    def old(x, m=2) -> list[Result]: ...
    def wider(x=None, m=2, *, delay=1) -> list[Result]: ...
    def narrower(x, r, m=3) -> list[float]: ...

    assert breaks(promises_of("f", old), promises_of("f", wider)) == []
    assert breaks(promises_of("f", old), promises_of("f", narrower)) == [
        "f: no longer has m at position 1",
        "f: no longer has default m=2",
        "f: now needs r",
        "f().alpha: removed",
    ]


def test_a_command_may_gain_but_not_lose():
    def surface(function):
        app = typer.Typer(add_completion=False)
        app.command()(function)
        return command_surface(typer.main.get_command(app), "c")

    def old(port: Annotated[int, typer.Option(max=9)] = 0, kind: Literal["a", "b"] = "a", host: str = ""): ...
    def wider(port: float = 0, kind: str = "a", host: str = "", more: bool = False): ...
    def narrower(port: Annotated[int, typer.Option(max=8)], kind: Literal["a"] = "a"): ...

    assert breaks(surface(old), surface(wider)) == []
    assert breaks(surface(old), surface(narrower)) == [
        "c: now needs --port",
        "c --port: most value lowered",
        "c --kind: no longer accepts b",
        "c --host: removed",
    ]


def test_a_route_may_gain_but_not_lose():
    def surface(**fields):
        model, app = create_model("Body", **fields), FastAPI()

        @app.post("/a")
        def route(body: model) -> model: ...

        return openapi_surface(app.openapi())

    old = surface(name=(str, Field(max_length=9)), kind=(Literal["a", "b"], "a"), level=(int, 0))
    assert breaks(old, surface(name=(str, ""), kind=(str, "a"), level=(int | None, 0), more=(str, ""))) == []
    assert breaks(old, surface(name=(str, Field(max_length=8)), kind=(Literal["a"], ...))) == [
        "POST /a application/json $: now needs kind",
        "POST /a application/json $.name: most length lowered",
        "POST /a application/json $.kind: no longer accepts string: b",
        "POST /a application/json $.level: removed",
        "POST /a 200 application/json $.level: removed",
    ]

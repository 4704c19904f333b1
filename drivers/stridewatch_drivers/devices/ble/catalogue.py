"""All known models, and which of them a peripheral is."""

import importlib
import pkgutil
from collections.abc import Collection
from functools import cache

from stridewatch_drivers.devices.ble import models
from stridewatch_drivers.devices.ble.model import Model


@cache
def known_models() -> tuple[Model, ...]:
    names = [f"{models.__name__}.{entry.name}" for entry in pkgutil.iter_modules(models.__path__)]
    return tuple(model for name in names for model in importlib.import_module(name).MODELS)


def identify(name: str, services: Collection[str] = ()) -> Model | None:
    """By name, or, since owners can rename some sensors, by a service that only one model has."""
    for model in known_models():
        if model.is_called(name):
            return model
    by_service = [model for model in known_models() if model.service in services]
    return by_service[0] if len(by_service) == 1 else None


def has_serial(name: str) -> bool:
    """Whether this name belongs to one sensor only."""
    return any(model.serial_in(name) for model in known_models())

"""The public modules' names, with the parameters of each and the attributes of all that they return."""

import dataclasses
import dis
import inspect
import typing

import stridewatch
import stridewatch.lab
from tests.compatibility.promises import Promise


def python_surface():
    surface = {}
    for module in (stridewatch, stridewatch.lab):
        for name in module.__all__:
            surface |= promises_of(f"{module.__name__}.{name}", getattr(module, name))
    return surface


def promises_of(name, thing):
    if inspect.isclass(thing):
        # Of the public classes, users make only the plain records.
        made = _call(name, thing) if dataclasses.is_dataclass(thing) else {name: Promise()}
        return made | _attributes(name, thing)
    return _call(name, thing) | _attributes(f"{name}()", typing.get_type_hints(thing).get("return"))


def _call(name, function):
    promise = Promise()
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind != parameter.POSITIONAL_ONLY:
            promise.has.append(f"keyword {parameter.name}")
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            promise.has.append(f"{parameter.name} at position {position}")
        if parameter.default is parameter.empty:
            promise.needs.append(parameter.name)
        elif isinstance(parameter.default, str | float | int | tuple | None):
            promise.has.append(f"default {parameter.name}={parameter.default!r}")
    return {name: promise}


def _attributes(name, annotation, within=()):
    """They go by the way to them, since the classes' own names are not public."""
    surface = {}
    for argument in typing.get_args(annotation):
        surface |= _attributes(name, argument, within)
    if inspect.isclass(annotation) and is_ours(annotation) and annotation not in within:
        for attribute, its_annotation in public_members(annotation).items():
            surface[f"{name}.{attribute}"] = Promise()
            surface |= _attributes(f"{name}.{attribute}", its_annotation, (*within, annotation))
    return surface


def is_ours(cls):
    return cls.__module__.startswith(("stridewatch", "tests"))


def public_members(cls):
    members = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        members |= dict.fromkeys(vars(base)) | inspect.get_annotations(base, eval_str=True)
        if inspect.isfunction(constructor := vars(base).get("__init__")):
            assigned = (it.argval for it in dis.get_instructions(constructor) if it.opname == "STORE_ATTR")
            members = dict.fromkeys(assigned) | members
    return {name: it for name, it in members.items() if not name.startswith(("_", "model_"))}

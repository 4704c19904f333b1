"""Every command, with its options and arguments."""

from stridewatch.cli.app import build_command
from tests.compatibility.promises import Promise

_NARROWING_TYPES = {int: ["whole numbers"], float: ["whole numbers", "fractions"]}


def command_surface(command=None, name="stridewatch"):
    command = command or build_command()
    arguments = [it for it in command.params if it.param_type_name == "argument"]
    surface = {name: Promise()}
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        surface |= {f"{name} {spelling}": _promise(parameter) for spelling in spellings}
        surface[name].needs += spellings[:1] if parameter.required else []
    for member_name, member in getattr(command, "commands", {}).items():
        surface |= command_surface(member, f"{name} {member_name}")
    return surface


def _promise(parameter):
    kind = parameter.type_descriptor
    promise = Promise(has=["no value" if getattr(parameter, "is_flag", False) else "a value"])
    promise.has += ["many values"] if parameter.multiple or parameter.nargs == -1 else []
    promise.has += [f"variable {parameter.envvar}"] if parameter.envvar else []
    promise.accepts = [str(it) for it in kind.choices or ()] or _NARROWING_TYPES.get(kind.annotation)
    for limits, side in ((promise.least, "min"), (promise.most, "max")):
        if (limit := getattr(parameter, side)) is not None:
            limits["value"] = limit
    return promise

"""Print every command, with its arguments by position and its options by each spelling."""

import enum
import json
import typing

import typer

from fingerpost_tools.cli.main import app


def choices(parameter):
    kind = parameter.type_descriptor.annotation
    if isinstance(kind, enum.EnumMeta):
        return [member.value for member in kind]
    return typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else None


def describe(parameter):
    return {
        "required": parameter.required,
        "flag": getattr(parameter, "is_flag", False),
        "repeats": parameter.multiple or parameter.nargs == -1,
        "variable": parameter.envvar,
        "choices": choices(parameter),
        "min": getattr(parameter, "min", None),
        "max": getattr(parameter, "max", None),
    }


def walk(name, command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    found = {f"argument {place}": describe(p) for place, p in enumerate(arguments, 1)}
    found |= {word: describe(p) for p in options for word in (*p.opts, *p.secondary_opts)}
    yield name, found
    for word, inner in getattr(command, "commands", {}).items():
        yield from walk(f"{name} {word}", inner)


print(json.dumps(dict(walk("fingerpost", typer.main.get_command(app)))))

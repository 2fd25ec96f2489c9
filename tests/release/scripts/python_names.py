"""Print every public name of `fingerpost` and of its classes, with its parameters if it has any."""

import dataclasses
import inspect
import json

import fingerpost


def parameters(function):
    return [
        {
            "name": parameter.name,
            "by_position": parameter.kind <= parameter.VAR_POSITIONAL,
            "by_name": parameter.kind is not parameter.POSITIONAL_ONLY,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def describe(name, value):
    yield name, parameters(value) if inspect.isfunction(value) else None
    if dataclasses.is_dataclass(value):
        yield f"{name}()", parameters(value)
        yield from ((f"{name}.{field.name}", None) for field in dataclasses.fields(value))
    if inspect.isclass(value):
        for member in dir(value):
            if not member.startswith("_"):
                yield from describe(f"{name}.{member}", getattr(value, member))


names = {}
for public in fingerpost.__all__:
    names.update(describe(public, getattr(fingerpost, public)))
print(json.dumps(names))

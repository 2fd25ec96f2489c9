"""Which requests one OpenAPI document allows and a later one does not."""

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def routes(document):
    """The schema of each route's inputs, by its method and path."""
    return {
        (method.upper(), path): _resolved(_inputs(operation), document)
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }


def narrowings(old, new, place=""):
    """How the schema `new` refuses something that `old` took."""
    if "anyOf" in old or "anyOf" in new:
        for before in old.get("anyOf", [old]):
            if all(any(narrowings(before, after)) for after in new.get("anyOf", [new])):
                yield f"{place} no longer takes {before}"
        return
    yield from (f"{place} {words}" for words in _tighter_rules(old, new))
    for name, before in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from narrowings(before, new["properties"][name], f"{place}/{name}")
        else:
            yield f"{place}/{name} has gone"
    for inner in ("items", "additionalProperties"):
        if isinstance(old.get(inner), dict) and isinstance(new.get(inner), dict):
            yield from narrowings(old[inner], new[inner], f"{place}/*")


def _tighter_rules(old, new):
    kinds = old.get("type"), new.get("type")
    if kinds[1] not in (None, kinds[0]) and kinds != ("integer", "number"):
        yield f"is now of type {kinds[1]}"
    if "enum" in new and not set(old.get("enum", [None])) <= set(new["enum"]):
        yield f"now takes only {new['enum']}"
    for name in set(new.get("required", ())) - set(old.get("required", ())):
        yield f"now requires {name}"
    for limits, stricter in ((_LOWER, 1), (_UPPER, -1)):
        for limit in filter(new.__contains__, limits):
            if limit not in old or stricter * (new[limit] - old[limit]) > 0:
                yield f"now has {limit} {new[limit]}"


def _inputs(operation):
    """The parameters and the body, as the properties of one object."""
    inputs = {f"{p['in']} {p['name']}": p for p in operation.get("parameters", ())}
    if body := operation.get("requestBody"):
        inputs["body"] = body | body["content"]["application/json"]
    return {
        "properties": {name: given["schema"] for name, given in inputs.items()},
        "required": [name for name, given in inputs.items() if given.get("required")],
    }


def _resolved(schema, document):
    """With each reference replaced by what it names, since those names are private."""
    if isinstance(schema, list):
        return [_resolved(inner, document) for inner in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    return {key: _resolved(inner, document) for key, inner in schema.items()}

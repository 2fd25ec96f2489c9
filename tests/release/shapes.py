"""What a program that reads the release's JSON would miss in today's."""

# What these hold depends on how the traffic went, so it is compared only when both sides have some.
_INCIDENTAL = {"alarms", "detector_faults", "detour", "incidents", "notes", "silent"}
# The keys of these are data: link ids, which are a matter of routing, and versions.
_BY_DATA = {"tree", "firmware"}


def lost_keys(old, new):
    """Each key that has gone, or holds another type. Additions and other values are fine."""
    before, after = set(_places(old)), set(_places(new))
    present = {path for path, _ in after}
    filled = {path[:-1] for path in present}

    def kept(path, kind):
        if any(key in _INCIDENTAL and path[:n] not in filled for n, key in enumerate(path[:-1], 1)):
            return True
        kinds = {other for place, other in after if place == path}
        # Null stands for a figure that is not known, which may be so on one side only.
        return kind in kinds or kinds == {"null"} or (kind == "null" and path in present)

    return sorted(f"{'.'.join(path)} ({kind})" for path, kind in before if not kept(path, kind))


def _places(value, path=()):
    kinds = {dict: "object", list: "list", str: "text", bool: "boolean", type(None): "null"}
    yield path, kinds.get(type(value), "number")
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _places(inner, (*path, "*" if path and path[-1] in _BY_DATA else key))
    elif isinstance(value, list):
        for inner in value:
            yield from _places(inner, (*path, "*"))

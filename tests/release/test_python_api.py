"""A program written for a release's `fingerpost` package still runs."""

import pytest

from tests.release.codebase import SCRIPTS

pytestmark = pytest.mark.slow


def broken_calls(old, new):
    """How a call that the `old` parameters took would fail, or mean something else."""
    by_name = {parameter["name"]: (place, parameter) for place, parameter in enumerate(new)}
    for place, before in enumerate(old):
        name = before["name"]
        new_place, after = by_name.pop(name, (None, None))
        if not after or (before["by_name"] and not after["by_name"]):
            yield f"{name} can no longer be named"
        elif before["by_position"] and not (after["by_position"] and new_place == place):
            yield f"{name} has moved"
        elif before["default"] not in (None, after["default"]):
            yield f"{name} no longer defaults to {before['default']}"
    for name, (_, added) in by_name.items():
        if added["default"] is None:
            yield f"{name} is new, and required"


def test_every_public_name_and_signature_is_still_offered(release, today):
    old, new = release.script("python_names.py"), today.script("python_names.py")
    assert sorted(old.keys() - new.keys()) == []
    broken = [
        f"{name}: {words}"
        for name, parameters in old.items()
        for words in broken_calls(parameters or [], new[name] or [])
    ]
    assert broken == []


def test_the_releases_examples_run(release, today, tmp_path):
    examples = sorted((release.root / "examples").glob("*.py"))
    assert examples
    assert today.python(SCRIPTS / "run_examples.py", *examples, cwd=tmp_path)

"""The manual's links, and the reading of its chart's numbers."""

import re

import pytest

from tests.support import ROOT
from tests.support.chart import Bar, read_panel


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_chart_takes_its_numbers_from_the_right_cells():
    page = """
| town | other |
| --- | --- |
| a | 1 |

| town | ours, as is | peer |
| --- | --- | --- |
| `a1` | **22**, 1,043.5 | max-pressure, 31 |
| b | 7, 9 | as is |
"""
    bars = (Bar("", "", "ours, as is", 1), Bar("", "", "peer"), Bar("", "", "ours, as is"))
    assert read_panel(page, bars) == {"a1": [1043.5, 31, 22], "b": [9, 9, 7]}
    assert read_panel(page, (Bar("", "", "absent"),)) == {}

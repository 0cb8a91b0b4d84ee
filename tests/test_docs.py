"""The examples in the README and the docs.

A `console` block's commands are run against the service. If what is shown below one is JSON, the
real answer must contain it; other text must match. A `pycon` block is a doctest.
"""

import doctest
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from app.settings import PREFIX, Settings
from tests.harness import ROOT, environment, require

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def assert_contains(actual, shown):
    if isinstance(shown, dict):
        for key, value in shown.items():
            assert_contains(actual[key], value)
    elif isinstance(shown, list):
        for pair in zip(actual, shown, strict=True):
            assert_contains(*pair)
    elif isinstance(shown, float):
        assert round(actual, len(repr(shown).partition(".")[2])) == shown
    else:
        assert actual == shown


@pages_with("console")
def test_console_examples(service, page):
    require("curl")
    variables = environment()
    variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
    for block in blocks(page, "console"):
        for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            # A command goes on for as long as its lines are indented.
            command, shown = re.split(r"\n(?! )", example, maxsplit=1)
            command = command.replace("127.0.0.1:8000", f"127.0.0.1:{service.port}")
            output = subprocess.check_output(
                command, shell=True, cwd=ROOT, env=variables, text=True
            )
            if shown.startswith("{"):
                assert_contains(json.loads(output), json.loads(shown))
            else:
                assert output == shown


@pages_with("pycon")
def test_python_examples(service, page):
    source = "\n".join(blocks(page, "pycon"))
    source = source.replace("127.0.0.1:8000", f"127.0.0.1:{service.port}")
    test = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("page", [*PAGES, ROOT / "models" / "MODEL_CARD.md"], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_setting_is_documented():
    manual = (ROOT / "docs" / "operations.md").read_text()
    assert [
        name for name in Settings.model_fields if f"`{PREFIX}{name.upper()}`" not in manual
    ] == []

"""The manual's examples run, and what it lists exists."""

import ast
import importlib
import re
from pathlib import Path

import anyio
import pytest

from pipeline._evaluation.task import awaited
from pipeline.analysis._logs import ACTORS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PUBLIC = ["operators", "pipeline", "pipeline.analysis", "pipeline.problems", "pipeline.testing"]


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in examples(page):
        code = compile(example, page.name, "exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
        anyio.run(awaited, eval(code, names))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = "".join(text(page).split("```")[::2])
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("module", PUBLIC)
def test_the_reference_lists_every_public_name(module):
    listed = set(re.findall(r"`(?:await )?(\w+)", text(ROOT / "docs/api.md")))
    assert set(importlib.import_module(module).__all__) <= listed


def test_the_diagram_names_the_actors_in_the_order_of_the_wiring():
    wired = re.findall(r'place\("(\w+)"', text(ROOT / "pipeline/_wiring.py"))
    diagram = text(ROOT / "docs/architecture.md").split("```")[1]
    assert wired == list(ACTORS)
    assert " ─▶ ".join(wired[:4]) in diagram
    assert all(name in diagram for name in ["broadcast", *wired])

"""The manual is true: its examples run, its links hold, and it names all that is public."""

import doctest
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import neo_opt as neo
from neo_opt.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """Its Python blocks, its doctests, and the arguments of its `neo-opt` commands, in order."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        language, body = block.groups()
        if language == "python":
            # Blank lines in front make a traceback give the page's own line numbers.
            yield compile("\n" * text.count("\n", 0, block.start(2)) + body, page, "exec")
        elif language == "pycon":
            line = text.count("\n", 0, block.start(2))
            yield doctest.DocTestParser().get_doctest(body, {}, page.name, str(page), line)
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                if line.startswith("neo-opt "):
                    yield shlex.split(line, comments=True)[1:]


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_every_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        if isinstance(example, list):
            assert main(example) == 0, example
        elif isinstance(example, doctest.DocTest):
            example.globs = namespace
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
            assert not runner.run(example, clear_globs=False).failed
        else:
            exec(example, namespace)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/api.md").read_text(encoding="utf-8")))
    assert set(neo.__all__) <= listed


def test_the_reference_lists_every_public_name():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs/reference").iterdir())
    assert set(neo.__all__) <= set(
        re.findall(r":: (?:neo_opt\.)?(\w+)(?:\(\))?$", text, re.MULTILINE)
    )


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == neo.__version__
    assert f"\nversion: {neo.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_demo_ends_with_a_checked_proof(tmp_path):
    command = [sys.executable, ROOT / "docs/demo.py"]
    (tmp_path / "neo_opt").symlink_to(ROOT / "neo_opt")
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "proven to be a global optimum" in printed
    assert "Verified: the optimum lies between -1.75947" in printed

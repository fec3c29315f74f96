"""The manual: its tutorials and docstrings run, its links lead somewhere, and its reference is the schema's."""

import doctest
import importlib
import os
import re
import runpy
import sys
from typing import get_args

import pytest
import yaml
from pydantic import BaseModel
from support import BIN, ROOT, heatmpi_command, run

import heatmpi

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = r"\d+(?:\.\d+)?(?:e-?\d+)?"
PATH = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text())


def assert_prints(shown, printed):
    """Each line that the page shows was printed. Its numbers may differ a little, as they do between machines."""
    for line in shown.splitlines():
        pattern = f"({NUMBER})".join(map(re.escape, re.split(NUMBER, line)))
        numbers = re.findall(NUMBER, line)
        expected = [pytest.approx(float(each), rel=0.25, abs=1 if each.isdigit() else 0.02) for each in numbers]
        if re.search(r"\d{4}-\d\d-\d\d", line):  # a day's shift may change every number of a date
            assert re.search(pattern, printed), f"{line}\nis not in\n{printed}"
        else:
            found = [[float(each) for each in match.groups()] for match in re.finditer(pattern, printed)]
            assert expected in found, f"{line}\nis not in\n{printed}"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "lining", "own-method"])
def test_a_tutorial_does_what_it_says(name, tmp_path):
    folder, printed, script, shown = tmp_path, "", "", ""
    for language, text in blocks(ROOT / "docs" / "tutorials" / f"{name}.md"):
        if language == "sh":
            done = run("bash", "-ec", f"{text}\npwd", cwd=folder, env=PATH)
            assert "warning" not in done.stderr
            printed += done.stdout
            folder = type(tmp_path)(done.stdout.splitlines()[-1])
        elif language == "yaml":
            (folder / text.splitlines()[0].removeprefix("# ")).write_text(text)
        elif language == "python":
            script += text
        else:
            shown += text
    if script:
        printed += run(sys.executable, "-W", "error::UserWarning", "-c", script, cwd=folder).stdout
    assert shown
    assert_prints(shown, printed)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    heatmpi_command("init", folder)
    return folder


WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "heatmpi").rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.parametrize(
    "module", [pytest.param(name, marks=[pytest.mark.slow] * (name == "heatmpi.api")) for name in WITH_EXAMPLES]
)
def test_the_examples_in_docstrings_run(module, study, monkeypatch):
    monkeypatch.chdir(study)
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted and not failed


@pytest.mark.parametrize("name", [name for name in heatmpi.__all__ if name.islower()])
def test_every_public_function_has_an_example(name):
    assert ">>> " in getattr(heatmpi, name).__doc__


def test_init_brings_the_examples_and_they_find_their_cases(study):
    assert {path.name for path in (study / "examples").iterdir()} >= {path.name for path in ROOT.glob("examples/*.*")}
    assert (study / "examples" / ".." / "config" / "sensor-rig.yaml").exists()


def test_the_reference_is_the_schemas():
    generator = runpy.run_path(str(ROOT / "docs" / "keys.py"))
    assert generator["page"]() == generator["PAGE"].read_text(), "run `make docs`"


def sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from sections_in(each)


def test_the_manual_names_every_key():
    manual = "".join(page.read_text() for page in PAGES)
    keys = {key for section in sections_in(heatmpi.Case) for key in section.model_fields}
    assert len(keys) > 100
    assert not {key for key in keys if not re.search(rf"[`{{ ]{key}[`:]|### {key}\n", manual)}


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", page.read_text()))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_yaml_parses(page):
    prose = re.sub(r"(?ms)^```.*?^```|\$\$.*?\$\$", "", page.read_text())
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), target
    assert all(isinstance(yaml.safe_load(text), dict) for language, text in blocks(page) if language == "yaml")


def test_the_pages_that_code_and_settings_name_exist():
    files = [
        path for top in ("heatmpi", "config", "workflow", "examples", "benchmarks") for path in (ROOT / top).rglob("*")
    ]
    texts = [path.read_text() for path in files if path.suffix in (".py", ".yaml", ".smk")]
    named = {name for text in texts for name in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named and all((ROOT / name).exists() for name in named), named

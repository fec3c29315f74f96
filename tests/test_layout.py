"""Which parts of the package may import which, read from the source. Imports within functions count too."""

import ast
from importlib.util import resolve_name

import pytest
from support import ROOT

import heatmpi

LAYERS = [
    "files bundle",
    "case linalg",
    "inference",
    "shapes",
    "physics",
    "records",
    "solvers",
    "results",
    "pipeline plots",
    "study",
    "inspecting",
]
"""From the bottom up. A part imports only from the lines before its own."""
LAYER_OF = {part: number for number, line in enumerate(LAYERS) for part in line.split()}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


FILES = {module_name(path): path for path in (ROOT / "heatmpi").rglob("*.py")}


def part_of(module):
    """Such as "solvers" for heatmpi.solvers.bem.march."""
    return module.removeprefix("heatmpi.").partition(".")[0]


def imported_names(module):
    """Absolute dotted names: ``from a import b`` gives a.b, whether b is a module or not."""
    path = FILES[module]
    package = module_name(path.parent / "__init__.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def imported_modules(module):
    """Our modules that it loads, with the packages above them. The top one loads a public name only on use."""
    for name in imported_names(module):
        public = name.removeprefix("heatmpi.")
        if public in heatmpi._HOMES:
            name = "heatmpi" + heatmpi._HOMES[public]
        while "." in name:
            if name in FILES:
                yield name
            name = name.rpartition(".")[0]


def chains_from(part):
    """Every module that the part reaches, each with a chain of imports that leads to it."""
    chains = {module: module for module in FILES if part_of(module) == part}
    pending = list(chains)
    while pending:
        module = pending.pop()
        for imported in imported_modules(module):
            if imported not in chains:
                chains[imported] = f"{chains[module]} -> {imported}"
                pending.append(imported)
    return chains


def parts_reached_from(part):
    return {part_of(module) for module in chains_from(part)} & LAYER_OF.keys() - {part}


def test_every_folder_has_its_layer():
    assert {path.parent.name for path in ROOT.glob("heatmpi/*/__init__.py")} <= LAYER_OF.keys()


@pytest.mark.parametrize("part", LAYER_OF)
def test_a_part_imports_only_from_those_below_it(part):
    below = {other for other, layer in LAYER_OF.items() if layer < LAYER_OF[part]}
    assert parts_reached_from(part) <= below | ({"files"} if part == "bundle" else set())


def test_the_inference_knows_no_solver_shape_or_record():
    assert parts_reached_from("inference") == {"linalg"}


@pytest.mark.parametrize("part", ["physics", "solvers"])
def test_what_is_solved_does_not_depend_on_how_it_was_read(part):
    assert "records" not in parts_reached_from(part)


def test_a_record_leaves_its_package_as_one_object():
    imported = {name for module in FILES if part_of(module) == "pipeline" for name in imported_modules(module)}
    of_records = {name for name in imported if part_of(name) == "records"}
    assert of_records == {"heatmpi.records", "heatmpi.records.reading", "heatmpi.records.record"}


def test_indirect_and_deferred_imports_are_seen():
    """The command line imports `commands` within a function, and the march only through others."""
    assert "heatmpi.solvers.bem.march" in chains_from("cli")


def test_one_module_knows_mpi4py():
    knowing = {module for module in FILES for name in imported_names(module) if name.partition(".")[0] == "mpi4py"}
    assert knowing == {"heatmpi.parallel"}

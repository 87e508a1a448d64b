"""The package's modules import each other one way, and no two of its public types share a name."""

import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@cache
def modules():
    """The source of each module, by its name. Formatted code is regular enough to be searched without parsing."""
    paths = sorted((ROOT / "aml_packing").rglob("*.py"))
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in paths)
    return {name: path.read_text(encoding="utf-8") for name, path in zip(names, paths, strict=True)}


def imported(source):
    """The package's modules that are imported anywhere: also inside functions, and for type checking."""
    assert not re.search(r"(?m)^ *from \.", source), "imports are absolute"
    yield from re.findall(r"(?m)^ *import (aml_packing[\w.]*)", source)
    for module, names in re.findall(r"(?m)^ *from (aml_packing[\w.]*) import (\([^)]*\)|.*)", source):
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            yield f"{module}.{name}" if f"{module}.{name}" in modules() else module


def test_an_import_counts_in_any_form():
    source = "import aml_packing.api\nif x:\n    from aml_packing.model import (\n linear as cli,\n X,\n)"
    assert list(imported(source)) == ["aml_packing.api", "aml_packing.model.linear", "aml_packing.model"]


def test_there_is_no_import_circle():
    graph = {name: modules().keys() & set(imported(source)) for name, source in modules().items()}
    assert "aml_packing.messages" in graph["aml_packing.formats.load"]
    TopologicalSorter(graph).prepare()  # its CycleError lists the circle


def test_a_stage_imports_only_from_those_that_the_architecture_lists_before_it():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = {path.parent.name for path in (ROOT / "aml_packing").glob("*/__init__.py")}
    stages = [f"aml_packing.{name}." for name in re.findall(r"(?m)^\| `(\w+)` \|", table) if name in folders]
    assert len(stages) == len(folders)
    backward = [
        (name, other)
        for at, stage in enumerate(stages)
        for name, source in modules().items()
        if name.startswith(stage)
        for other in imported(source)
        if other.startswith(tuple(stages[at + 1 :]))
    ]
    assert backward == []


def public_types(source):
    """The names of a module's classes and type aliases. An alias is an assigned name in CapWords."""
    for class_name, assigned in re.findall(r"(?m)^(?:class ([A-Z]\w*)|([A-Z]\w*)(?:: [\w.]+)? = )", source):
        if class_name or not assigned.isupper():
            yield class_name or assigned


def test_an_alias_counts_with_or_without_its_annotation():
    source = "class Box: ...\nRow = list[int]\nKey: TypeAlias = str\n_Own = int\nLIMIT = 3\nT = TypeVar('T')"
    assert list(public_types(source)) == ["Box", "Row", "Key"]


def test_no_two_public_types_share_a_name():
    homes = defaultdict(list)
    for module, source in modules().items():
        for name in public_types(source):
            homes[name].append(module)
    assert {"Program", "Floats"} <= homes.keys()
    assert {name: places for name, places in homes.items() if len(places) > 1} == {}


@pytest.mark.parametrize("page", ["docs/architecture.md", "docs/search.md", "CONTRIBUTING.md"])
def test_each_module_that_a_page_names_exists(page):
    modules = [path.as_posix() for folder in ("aml_packing", "tests") for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / page).read_text(encoding="utf-8"))
    assert named and [name for name in named if not any(module.endswith(f"/{name}") for module in modules)] == []

"""The rules of the source's layout that neither ruff nor import-linter can hold."""

import ast
import functools
import graphlib

import pytest

from support.needs import ROOT

PACKAGES = {"noroshi": "stack", "noroshi_platform": "platform", "noroshi_tools": "tools"}


@functools.cache
def modules():
    """Each source file's syntax tree, by its path from the root."""
    paths = [path for name, folder in PACKAGES.items() for path in (ROOT / folder / name).rglob("*.py")]
    return {path.relative_to(ROOT): ast.parse(path.read_text()) for path in sorted(paths)}


@functools.cache
def nodes():
    return [(path, node) for path, tree in modules().items() for node in ast.walk(tree)]


def places(is_wrong):
    return [f"{path}:{node.lineno}" for path, node in nodes() if is_wrong(path, node)]


def dotted(path):
    return ".".join(path.with_suffix("").parts[1:]).removesuffix(".__init__")


@pytest.mark.parametrize(
    ("package", "allowed"),
    [
        ("stack/noroshi", {"__init__", "config", "drops", "events", "geo", "station"}),
        ("platform/noroshi_platform", {"__init__", "credentials", "errors"}),
    ],
)
def test_no_module_lies_loose(package, allowed):
    assert {path.stem for path in (ROOT / package).glob("*.py")} == allowed


def test_there_is_no_import_circle_even_for_types_or_within_a_function():
    imports = {dotted(path): set() for path in modules()}
    for path, node in nodes():
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                imports[dotted(path)].add(submodule if submodule in imports else node.module)
        elif isinstance(node, ast.Import):
            imports[dotted(path)].update(alias.name for alias in node.names)
    # A CycleError names the circle.
    assert set(graphlib.TopologicalSorter(imports).static_order()) >= imports.keys()


def test_no_class_is_in_an_init_file():
    assert places(lambda path, node: isinstance(node, ast.ClassDef) and path.name == "__init__.py") == []


def test_a_line_has_one_assignment():
    def has_several(_, node):
        if not isinstance(node, ast.Assign):
            return False
        target, value = node.targets[0], node.value
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            is_swap = set(map(ast.unparse, target.elts)) == set(map(ast.unparse, value.elts))
            return not is_swap
        return len(node.targets) > 1

    assert places(has_several) == []


def test_applications_use_no_internal_member_of_a_service():
    def is_internal(path, node):
        internal = ("context", "router", "_surroundings")
        return "apps" in path.parts and isinstance(node, ast.Attribute) and node.attr in internal

    assert places(is_internal) == []

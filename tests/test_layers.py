"""How the package's modules depend on one another."""

import ast
import graphlib
from importlib.util import resolve_name

from helpers import ROOT

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in sorted((ROOT / "sarw_fem").rglob("*.py"))
}


def imports(module):
    """(module, name) for each import from the package, also inside functions."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                whole = f"{source}.{alias.name}"
                yield (whole, "") if whole in MODULES else (source, alias.name)


def test_no_imports_form_a_circle():
    graph = {module: {source for source, _ in imports(module)} for module in MODULES}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("sarw_fem.simulation.system.system") < order.index("sarw_fem.simulation.problem")


def test_no_module_imports_an_underscore_name():
    private = [(module, name) for module in MODULES for _, name in imports(module) if name[:1] == "_" != name[1:2]]
    assert not private

"""How the package's modules depend on one another."""

import ast
import graphlib
import re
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


def test_each_layer_imports_only_from_those_above_it_in_the_manual():
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    layers = [f"sarw_fem.{folder.replace('/', '.')}" for folder in re.findall(r"(?m)^\| `([\w/]+/)` \|", page)]
    folders = {f"sarw_fem.simulation.{path.parent.name}." for path in ROOT.glob("sarw_fem/simulation/*/__init__.py")}
    assert folders <= set(layers)

    def level(module):
        return next((i for i, layer in enumerate(layers) if f"{module}.".startswith(layer)), None)

    pairs = [(module, source) for module in MODULES for source, _ in imports(module)]
    within = [pair for pair in pairs if None not in map(level, pair)]
    assert len(within) > 500 and [(module, source) for module, source in within if level(source) > level(module)] == []


def test_the_solver_and_the_system_know_conditions_only_by_their_interfaces():
    solver = [module for module in MODULES if ".simulation.solver." in module]
    words = re.compile("contact|friction|obstacle|fluid|gas|temperature|thermal", re.IGNORECASE)
    assert len(solver) > 20 and [module for module in solver if words.search(MODULES[module].read_text("utf-8"))] == []
    system = [module for module in MODULES if ".simulation.system." in module]
    assert [module for module in solver + system for source, _ in imports(module) if ".conditions" in source] == []


def test_no_test_imports_another():
    texts = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py")}
    assert [name for name, text in texts.items() if re.search(r"(?m)^(from|import) test_", text)] == []

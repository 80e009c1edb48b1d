"""No files import each other in a circle, not even inside a function. Types alone may."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import orbitf

PACKAGE = Path(orbitf.__file__).parent


def imported(node):
    """Dotted names, of modules or of their members."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        yield from (name for child in node.orelse for name in imported(child))
    else:
        yield from (name for child in ast.iter_child_nodes(node) for name in imported(child))


def check(sources):
    graph = {
        module: {
            name if name in sources else name.rpartition(".")[0]
            for name in imported(ast.parse(text))
        }
        for module, text in sources.items()
    }
    TopologicalSorter(graph).prepare()


def test_a_circle_would_be_found():
    check({"a": "import b", "b": "if TYPE_CHECKING:\n    from a import x"})
    with pytest.raises(CycleError):
        check({"a": "import b", "b": "def f():\n    from a import x"})


def test_the_package_has_no_circle():
    paths = {
        path.relative_to(PACKAGE.parent).with_suffix(""): path for path in PACKAGE.rglob("*.py")
    }
    sources = {
        ".".join(name.parts).removesuffix(".__init__"): path.read_text(encoding="utf-8")
        for name, path in paths.items()
    }
    assert len(sources) > 100
    check(sources)

"""Rules of the code's own shape that the linters do not hold."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent


def nodes_of(*packages):
    for path in sorted(path for package in packages for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path.relative_to(ROOT).as_posix(), node


def test_the_model_imports_itself_in_the_one_form_that_the_compile_cache_follows():
    others = [
        f"{path}:{node.lineno}"
        for path, node in nodes_of("sim")
        if (isinstance(node, ast.Import) and any(each.name.split(".")[0] == "sim" for each in node.names))
        or (isinstance(node, ast.ImportFrom) and node.level)
    ]
    assert others == []

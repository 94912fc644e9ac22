import ast
from pathlib import Path

import pytest

import mse

ROOT = Path(__file__).parents[1]


def imported_packages(package):
    found = set()
    for file in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found.add((node.module or "").split(".")[0])
    return found


@pytest.mark.parametrize("package", ["mse", "operating_models", "procedures"])
def test_a_package_imports_only_itself_and_the_framework(package):
    ours = imported_packages(package) & {"mse", "operating_models", "procedures"}
    assert ours - {package} <= {"mse"}
    assert "mse" in ours


def test_every_public_name_is_there_and_documented():
    assert all(getattr(mse, name).__doc__ for name in mse.__all__)

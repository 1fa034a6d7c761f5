import ast
from collections import defaultdict

from tests.test_packaging import PACKAGES, ROOT


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(str(path.relative_to(ROOT)))
    assert "Design" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}

"""Which code is running."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "lifelines")
_MAKE_NO_ROWS = {("studies", "cli"), ("studies", "page"), ("studies", "output")}


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    """Reading the packages' metadata takes longer than some studies."""
    return {
        "ascertain": version("ascertain"),
        "python": platform.python_version(),
        **{name: version(name) for name in LIBRARIES},
    }


@cache
def code_version() -> str:
    """The release, and a digest of the source, since many commits share a release."""
    root, packages = Path(__file__).parents[2], ("analytic", "simulator", "studies")
    digest = hashlib.sha256(b"".join(source_digest(root / package) for package in packages))
    return f"{version('ascertain')}+{digest.hexdigest()[:8]}"


def source_digest(package: Path) -> bytes:
    """Of every module but those that only show results, so a new one counts unless excused."""
    digest = hashlib.sha256()
    for source in sorted(package.rglob("*.py"), key=Path.as_posix):
        if (package.name, source.relative_to(package).parts[0]) not in _MAKE_NO_ROWS:
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.digest()

import shutil
import sys
from importlib import import_module, invalidate_caches

import numba
import pytest

from ascertain.simulator import compiled

KERNEL = "from ascertain.simulator.compiled import kernel\n"
SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "inner": f"{KERNEL}from . import constants\n@kernel\ndef add(x): return x + constants.STEP\n",
    "outer": f"{KERNEL}from .inner import add\n@kernel\ndef run(x): return 10 * add(x)\n",
    "apart": "",
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache/ascertain"


@pytest.fixture
def install(cache, tmp_path, monkeypatch):
    """Imports a kernel afresh, from a package that replaces the one before."""
    monkeypatch.syspath_prepend(tmp_path)

    def fresh(**edits):
        shutil.rmtree(tmp_path / "toys", ignore_errors=True)
        (tmp_path / "toys").mkdir()
        for name, source in (SOURCES | edits).items():
            (tmp_path / f"toys/{name}.py").write_text(source)
        for name in [name for name in sys.modules if name.partition(".")[0] == "toys"]:
            del sys.modules[name]
        invalidate_caches()
        return import_module("toys.outer").run

    return fresh


def call(kernel):
    """The answer, and whether it took a compilation."""
    return kernel(1), bool(kernel.stats.cache_misses)


def test_a_kernel_follows_a_constant_two_imports_away_and_no_other_change(install):
    assert call(install()) == (20, True)
    assert call(install(apart="OTHER = 1")) == (20, False)
    assert call(install(constants="STEP = 2\n")) == (30, True)
    assert call(install()) == (20, False)


def test_a_kernel_follows_a_change_in_a_part(install):
    inner = SOURCES["inner"].replace("kernel", "kernel_part")
    assert call(install(inner=inner)) == (20, True)
    assert call(install(inner=inner)) == (20, False)
    assert call(install(inner=inner.replace("x +", "3 * x +"))) == (40, True)


def test_an_upgrade_after_the_import_does_not_file_old_code_as_new(install):
    old = install()
    with open(sys.modules["toys.constants"].__file__, "w") as file:  # noqa: PTH123
        file.write("STEP = 2\n")
    assert old(1) == 20
    assert install(constants="STEP = 2\n")(1) == 30


@pytest.mark.parametrize("change", ["numpy", "description"])
def test_a_kernel_follows_numpy_and_the_constants_of_the_trial(install, monkeypatch, change):
    assert call(install()) == (20, True)
    if change == "numpy":
        monkeypatch.setattr("numpy.__version__", "9.9")
    else:
        monkeypatch.setitem(compiled._CONSTANTS, "UP", compiled._CONSTANTS["UP"] + 1)
    assert call(install()) == (20, True)


@pytest.mark.parametrize("writable", [True, False])
def test_nothing_is_cached_beside_the_source(install, cache, tmp_path, writable):
    if not writable:
        cache.parent.touch()
    usual, kernel = numba.config.CACHE_DIR, install()
    assert numba.config.CACHE_DIR == usual
    assert call(kernel) == (20, True)
    assert not list((tmp_path / "toys").rglob("*.nb[ic]"))
    assert bool(list(tmp_path.rglob("*.nbi"))) == writable

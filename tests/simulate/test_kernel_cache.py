"""A cached kernel is used if and only if it is whole and from the source that is installed now."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from support.builds import copy_package, edit, python

PROJECT = Path(__file__).parents[2]
# A kernel, a step that it inlines from a second file, and a constant from a third.
MODULES = {
    "toy_kernel.py": """
from relicheck.simulate.compilation.jit import kernel
from relicheck.simulate.toy_step import step

@kernel
def run(x):
    return step(x)
""",
    "toy_step.py": """
from relicheck.simulate.compilation.jit import inline_jit
from .toy_constant import FACTOR

@inline_jit
def step(x):
    return FACTOR * x + 1
""",
    "toy_constant.py": "FACTOR = 2\n",
}
RUN = """
from relicheck.simulate.toy_kernel import run
print(run(10), "cached" if run.stats.cache_hits else "compiled")
"""


@pytest.fixture
def package(tmp_path):
    package = copy_package(tmp_path / "src")
    for name, text in MODULES.items():
        (package / "simulate" / name).write_text(text)
    return package


def run(package, before="", **variables):
    return python(package.parent, "-c", before + RUN, **variables)


def cache_files(folder):
    return sorted(folder.rglob("toy_kernel.run*"))


@pytest.mark.slow
def test_a_wheel_installed_over_another_runs_its_own_code(package, tmp_path):
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(PROJECT / name, tmp_path)
    python(tmp_path, "-m", "venv", "--without-pip", tmp_path / "venv")
    [interpreter] = [*tmp_path.glob("venv/bin/python"), *tmp_path.glob("venv/Scripts/python.exe")]
    [site] = tmp_path.glob("venv/[Ll]ib/**/site-packages")

    def install(wheels):
        offline = ["--no-deps", "--no-index", "--quiet", "--disable-pip-version-check"]
        build = "import hatchling.build, os, sys; os.chdir(sys.argv[1]); "
        python(site, "-c", build + "hatchling.build.build_wheel(sys.argv[2])", tmp_path, wheels)
        [wheel] = wheels.iterdir()
        options = [*offline, "--no-compile", "--force-reinstall"]
        python(site, "-m", "pip", "--python", interpreter, "install", *options, wheel)
        # Older versions of Numba compare modification times, which some installers keep.
        os.utime(site / "relicheck/simulate/toy_kernel.py", (1e9, 1e9))

    install(tmp_path / "old")
    assert run(site / "relicheck") == "21 compiled"
    edit(package / "simulate/toy_step.py", "+ 1", "+ 5")
    install(tmp_path / "new")
    assert cache_files(site), "pip leaves the cache behind"
    assert run(site / "relicheck") == "25 compiled"


@pytest.mark.slow
def test_only_what_a_kernel_depends_on_compiles_it_again(package):
    assert run(package) == "21 compiled"
    files = cache_files(package)
    (package / "simulate/models/wear/kernel.py").write_text("# another model\n")
    assert run(package) == "21 cached"
    edit(package / "simulate/toy_constant.py", "2", "3")
    assert run(package) == "31 compiled"
    edit(package / "simulate/toy_kernel.py", "@kernel", "\n@kernel")
    assert run(package) == "31 compiled"
    assert run(package, "import scipy; scipy.__version__ += '.1'") == "31 compiled"
    assert cache_files(package) == files


@pytest.mark.slow
def test_code_imported_before_an_upgrade_is_not_cached_as_the_new(package):
    upgrade = f"""
import pathlib, time, relicheck.simulate.toy_step
time.sleep(0.05)  # a file's clock is coarse
pathlib.Path({str(package / "simulate/toy_constant.py")!r}).write_text("FACTOR = 3")
"""
    assert run(package, upgrade) == "21 compiled"
    assert run(package) == "31 compiled"


@pytest.mark.slow
def test_a_cache_in_numbas_own_format_is_removed_and_never_used(package):
    plain = """
import numba, relicheck.simulate.compilation.jit
relicheck.simulate.compilation.jit.kernel = numba.njit(cache=True)
"""
    assert run(package, plain) == "21 compiled"
    old = cache_files(package)
    edit(package / "simulate/toy_constant.py", "2", "3")
    assert run(package) == "31 compiled"
    assert old
    assert not any(file.exists() for file in old)


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(package):
    def cut(data):
        return data[: len(data) // 2]

    def garble(data):
        return cut(data) + bytes(byte ^ 1 for byte in data[len(data) // 2 :])

    run(package)
    for damage in (cut, garble, lambda data: b""):
        for file in cache_files(package):
            file.write_bytes(damage(file.read_bytes()))
        assert run(package) == "21 compiled"
    assert run(package) == "21 cached"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set the Linux way")
@pytest.mark.slow
def test_a_read_only_package_is_cached_in_the_users_folder_or_not_at_all(package, tmp_path):
    # Permissions do not stop root, but a file in a folder's place does.
    blocked = package / "simulate/__pycache__"
    blocked.touch()
    blocked.parent.chmod(0o555)
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert run(package, **home) == "21 compiled"
    assert run(package, **home) == "21 cached"
    assert cache_files(tmp_path / "cache")
    edit(package / "simulate/toy_constant.py", "2", "3")
    assert run(package, **home) == "31 compiled"
    assert run(package, XDG_CACHE_HOME=str(blocked)) == "31 compiled"

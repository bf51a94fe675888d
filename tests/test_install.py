"""The distribution installs, and works away from the checkout. Run by ``make test-install``."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = [
    pytest.mark.install,
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout"),
]


def run(*command, cwd, **settings):
    dropped = ("PYTHON", "GIT_", "MAKE", "VENV")
    env = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    env |= settings
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
    return result.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the working tree, without what git ignores, so with nothing built."""
    copy = tmp_path / "source"
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    return copy


def check_install(requirement, source, **settings):
    """Install into a new environment, delete the source, and use both packages.

    ``settings`` are environment variables for all but the builds of a user's own models.
    """
    folder = source.parent
    scripts = folder / "venv" / "bin"
    run(sys.executable, "-m", "venv", "venv", cwd=folder)

    def use(program, *arguments):
        return run(scripts / program, *arguments, cwd=folder, **settings)

    use("python", "-m", "pip", "install", requirement)
    shutil.rmtree(source)

    package = Path(use("python", "-c", "import devs; print(devs.__file__)").strip()).parent
    assert package.resolve().is_relative_to((folder / "venv").resolve())
    assert (package / "py.typed").exists()
    assert (package / "model" / "_ports.pyi").exists()
    notice = (package / "NOTICE-NumPy.txt").read_text("utf-8")
    assert "NumPy Developers" in notice
    assert "Kevin Sheppard" in notice
    assert "OpenBLAS" not in notice

    assert "customers served" in use("python", shutil.copy(ROOT / "examples" / "mm1.py", folder))
    assert "M/M/1" in use("devs", "bench", "--events", "100")
    assert "huffaker-1958" in use("ecology", "list")
    options = ["--runs", "2", "--days", "30", "--seed", "1", "--json", "--out", "out"]
    report = json.loads(use("ecology", "run", "huffaker-1958", *options))
    assert report["runs"] == 2
    assert report["transitions"] > 0
    assert list(folder.glob("out/*.png"))
    assert list(folder.glob("out/*.html"))

    use("python", "-m", "pip", "install", "Cython", "setuptools")
    compiling = {"cwd": folder, "DEVS_CACHE": str(folder / "cache")}
    assert "jit" in run(scripts / "devs", "bench", "--jit", "--events", "100", **compiling)
    project = shutil.copytree(ROOT / "examples" / "compiled", folder / "compiled")
    run(scripts / "python", "setup.py", "build_ext", "--inplace", cwd=project)
    assert "customers served" in run(scripts / "python", "shop.py", cwd=project)


@pytest.mark.skipif(sys.platform != "linux", reason="manylinux wheels are made on Linux")
def test_manylinux_wheel_needs_no_compiler(source, tmp_path):
    run("make", "wheel", f"PYTHON={sys.executable}", cwd=source)
    (wheel,) = source.glob("dist/*manylinux*.whl")
    check_install(wheel, source, PATH=str(tmp_path / "nothing"), CC="no-compiler")


def test_git_url(source):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "commit", "--no-gpg-sign", "--message", "Snapshot", cwd=source)
    check_install(f"git+{source.as_uri()}", source)

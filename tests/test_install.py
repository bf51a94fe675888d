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


def run(*command, cwd):
    env = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))
    }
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


def check_install(requirement, source):
    """Install into a new environment, delete the source, and use both packages."""
    folder = source.parent
    scripts = folder / "venv" / "bin"
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    run(scripts / "python", "-m", "pip", "install", requirement, cwd=folder)
    shutil.rmtree(source)

    where = run(scripts / "python", "-c", "import devs; print(devs.__file__)", cwd=folder)
    package = Path(where.strip()).parent
    assert package.resolve().is_relative_to((folder / "venv").resolve())
    assert (package / "py.typed").exists()
    assert (package / "model" / "_ports.pyi").exists()

    example = shutil.copy(ROOT / "examples" / "mm1.py", folder)
    assert "customers served" in run(scripts / "python", example, cwd=folder)

    assert "M/M/1" in run(scripts / "devs", "bench", "--events", "100", cwd=folder)
    run(scripts / "python", "-m", "pip", "install", "Cython", "setuptools", cwd=folder)
    project = shutil.copytree(ROOT / "examples" / "compiled", folder / "compiled")
    run(scripts / "python", "setup.py", "build_ext", "--inplace", cwd=project)
    assert "customers served" in run(scripts / "python", "shop.py", cwd=project)

    options = ["--runs", "2", "--days", "30", "--seed", "1", "--json", "--out", "out"]
    report = json.loads(run(scripts / "ecology", "run", "huffaker-1958", *options, cwd=folder))
    assert report["runs"] == 2
    assert report["transitions"] > 0
    assert list(folder.glob("out/*.png"))
    assert list(folder.glob("out/*.html"))


def test_wheel_built_from_the_sdist(source, tmp_path):
    # Without options, build makes the sdist, and then the wheel from that sdist.
    run(sys.executable, "-m", "build", "--outdir", "dist", source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("dist/*.whl")
    check_install(wheel, source)


def test_git_url(source):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *author, "commit", "--no-gpg-sign", "--message", "Snapshot", cwd=source)
    check_install(f"git+{source.as_uri()}", source)

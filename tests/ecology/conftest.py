"""Driving the ``ecology`` command in this process."""

import sys
from types import SimpleNamespace

import pytest

from ecology.cli import main


@pytest.fixture
def ecology(capsys, monkeypatch, tmp_path):
    """Run the command in an empty folder, and require its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["ecology", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return SimpleNamespace(out=out, err=err, words=" ".join(out.split()))

    return call


@pytest.fixture
def no_plots(monkeypatch):
    """Spare the tests of file handling the cost of drawing."""
    monkeypatch.setattr("ecology.figures.save", lambda figure, path: path.write_text("a picture"))

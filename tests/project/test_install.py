"""Installed away from the checkout, the product runs a sweep."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

SWEEP = """A divider, and the bundled library, which must have been installed too
.include pv.lib
vin in 0 1
r1 in out 1k
r2 out 0 3k
"""
# The packages of this environment do the building, so that nothing is downloaded.
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_wheel(source):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", "..", ".", cwd=source)
    return str(next(source.parent.glob("sunspice-*-py3-none-any.whl")))


def as_git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not on PATH")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
        run(*git, *words, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [as_wheel, as_git_url])
def test_an_installed_copy_runs_a_sweep(packed, tmp_path):
    source, home = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(ROOT / "spice", source / "spice", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    venv.create(home)
    folders = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python, spice = (Path(folders["scripts"], name) for name in ("python", "spice"))
    # This lends the dependencies and pip, but not the hook of an editable install.
    Path(folders["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = [python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", "--no-compile"]
    run(*install, packed(source), cwd=tmp_path)
    shutil.rmtree(source, ignore_errors=True)

    assert str(home) in run(python, "-c", "import spice; print(spice.__file__)", cwd=tmp_path)
    (tmp_path / "divider.cir").write_text(SWEEP)
    table = run(spice, "dc", "divider.cir", "vin", "0", "4", "1", "--save", "v(out)", cwd=tmp_path)
    assert np.loadtxt(table.splitlines()[1:])[:, 1] == pytest.approx([0, 0.75, 1.5, 2.25, 3])

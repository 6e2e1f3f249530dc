"""The wheel, outside the checkout: the name `fluidq`, and the top-level names that came before."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.support.servers import ROOT

SAME_OBJECTS = f"""
import importlib, sys

for line in open({str(ROOT / "tests/data/released-names.txt")!r}):
    module, name = line.split()
    old = getattr(importlib.import_module(module), name)
    homes = [each for key, each in list(sys.modules.items()) if key.startswith("fluidq.")]
    assert any(vars(home).get(name) is old for home in homes), line
    assert not getattr(old, "__module__", "").startswith(("solver", "schemas", "service")), line

import solver.passage, solver.systems
from solver import *
from schemas import named
assert solver.passage.delay is sys.modules["fluidq.solver.delay"].delay
assert solve is sys.modules["fluidq.solver"].solve and named.Tcp is not solver.systems.Tcp
print("same")
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel's contents, as pip would lay them out."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def python(path, folder, *arguments):
    """Without `site`, which would put the checkout on the path."""
    libraries = [entry for entry in sys.path if entry.endswith("site-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*path, *libraries]))}
    command = [sys.executable, "-S", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture(params=["installed", "checkout"])
def run(request, site, tmp_path):
    path, folder = ([site], tmp_path) if request.param == "installed" else ([], ROOT)
    return lambda *arguments: python(path, folder, *arguments)


def test_old_names_give_the_same_objects(run):
    assert run("-c", SAME_OBJECTS) == "same"


def test_the_old_command_still_runs(run):
    assert "multiplexer" in run("-m", "service", "examples")


@pytest.mark.parametrize("is_package", [True, False])
@pytest.mark.parametrize("comes_first", [True, False])
def test_a_users_own_modules_are_theirs(site, tmp_path, is_package, comes_first):
    project = tmp_path / "project"
    (project / "service").mkdir(parents=True)
    for name in ("schemas", "solver", "service/client", *["service/__init__"] * is_package):
        (project / f"{name}.py").write_text("MINE = 1")
    program = """
import schemas, service.client, solver
from fluidq import Client, FluidModel, solve
mean = solve(FluidModel([[-1, 1], [3, -3]], [-1, 1])).measures.mean
print(schemas.MINE + solver.MINE + service.client.MINE, round(mean, 12), Client.__name__)
"""
    path = [project, site] if comes_first else [site, project]
    assert python(path, tmp_path, "-c", program) == "3 0.25 Client"


@pytest.mark.parametrize(
    ("name", "unwanted"),
    [("Client", {"scipy", "numpy", "celery", "fastapi"}), ("solve", {"fastapi", "pydantic"})],
)
def test_only_what_is_used_is_loaded(site, tmp_path, name, unwanted):
    program = f"import sys; from fluidq import {name}; print(*sys.modules)"
    assert not unwanted & set(python([site], tmp_path, "-c", program).split())

"""Each way to install, outside the checkout: the name `fluidq`, and the older top-level names."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement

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


FOLDERS = ("schemas", "service", "solver")


def call(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def build(source, kind, folder):
    call(source, sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", folder / kind)
    return next((folder / kind).iterdir())


def install(target, *what):
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile", "--no-cache-dir"]
    call(target.parent, sys.executable, "-m", "pip", "install", *options, "--target", target, *what)
    return target


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, installed."""
    folder = tmp_path_factory.mktemp("wheel")
    return install(folder / "site", build(ROOT, "wheel", folder))


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """What a build reads of the working tree, committed, with its symbolic links."""
    folder, compiled = tmp_path_factory.mktemp("repository"), shutil.ignore_patterns("__pycache__")
    for name in ("fluidq", *FOLDERS):
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=compiled)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        call(folder, "git", *command)
    return folder


def zipped(repository, folder):
    """As a forge offers it. Unpacked by Python or on Windows, each link is a small text file."""
    call(repository, "git", "archive", "--prefix=fluidq-main/", "-o", folder / "main.zip", "HEAD")
    return folder / "main.zip"


def contents(folder):
    files = [file for file in folder.rglob("*") if "__pycache__" not in file.parts]
    return {file.relative_to(folder): file.read_bytes() for file in files if file.is_file()}


@pytest.mark.parametrize("form", ["wheel", "sdist", "git URL", "zip"])
def test_each_form_installs_every_source_file(form, site, repository, tmp_path):
    if form == "sdist":
        site = install(tmp_path / "site", build(repository, "sdist", tmp_path))
    elif form == "git URL":
        site = install(tmp_path / "site", f"git+{repository.as_uri()}")
    elif form == "zip":
        site = install(tmp_path / "site", zipped(repository, tmp_path))
    for name in FOLDERS:
        assert not (site / name).exists()
        assert not (site / "fluidq" / name).is_symlink()
        assert contents(site / "fluidq" / name) == contents(ROOT / name)
    assert "multiplexer" in python([site], tmp_path, "-m", "fluidq", "examples")


def test_an_editable_install_needs_no_links(repository, tmp_path):
    zipfile.ZipFile(zipped(repository, tmp_path)).extractall(tmp_path)
    source = tmp_path / "fluidq-main"
    assert (source / "fluidq" / "solver").is_file()
    site = install(tmp_path / "site", "--editable", source)
    program = f"import site; site.addsitedir({str(site)!r}); import fluidq.solver as s; print(s)"
    assert str(source / "solver") in python([], tmp_path, "-c", program)


def test_every_redis_py_that_we_allow_is_one_that_kombu_allows():
    def allowed(requirements):
        [redis] = [each for each in map(Requirement, requirements) if each.name == "redis"]
        versions = [f"{major}.{minor}.0" for major in range(30) for minor in range(10)]
        return set(redis.specifier.filter(versions))

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert set() < allowed(project["dependencies"]) <= allowed(requires("kombu"))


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

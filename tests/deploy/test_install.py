import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "deploy" / "install.sh"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    return next(folder.glob("*.whl"))


def test_the_wheel_carries_the_whole_package(wheel):
    files = [path for path in (ROOT / "edge_sync").rglob("*") if "__pycache__" not in path.parts]
    expected = {path.relative_to(ROOT).as_posix() for path in files if path.is_file()}
    assert {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("edge_sync/")} == expected


def test_the_install_script_runs_twice_offline_and_keeps_what_the_operator_wrote(wheel, tmp_path):
    # The new environment borrows this one's libraries, so that nothing is downloaded.
    venv = tmp_path / "opt" / "edge-sync"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    packages = next(venv.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    install = [SCRIPT, "--root", tmp_path, "--wheels", wheel.parent]

    subprocess.run(install, check=True)
    environment = tmp_path / "etc" / "edge-sync" / "environment"
    assert environment.stat().st_mode & 0o777 == 0o600
    environment.write_text("CITY_COMMUNITY=kept\n")
    subprocess.run(install, check=True)

    assert environment.read_text() == "CITY_COMMUNITY=kept\n"
    assert (tmp_path / "etc" / "systemd" / "system" / "edge-sync.service").is_file()
    assert (packages / "edge_sync" / "api.py").is_file()
    for command in (["init", "street.toml"], ["check", "street.toml"]):
        subprocess.run([venv / "bin" / "edge-sync", *command], cwd=tmp_path, check=True)


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_the_shell_scripts_pass_shellcheck():
    done = subprocess.run(["shellcheck", SCRIPT, ROOT / ".ci" / "run"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import typer.main
import yaml

from edge_sync.cli.main import app

ROOT = Path(__file__).parents[2]
UNITS = sorted((ROOT / "systemd").glob("*.service"))
SERVICES = yaml.safe_load((ROOT / "deploy" / "compose.yml").read_text())["services"]

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")


def parse(words):
    """The parameters that the real command line would give a command."""
    command = typer.main.get_command(app).commands[words[0]]
    return command.make_context(words[0], words[1:]).params


@needs_systemd
@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_a_unit_has_an_exposure_of_at_most_two_and_a_half(unit):
    command = ["systemd-analyze", "security", "--offline=true", "--threshold=25", unit]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "ignoring" not in done.stderr.lower()


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_a_unit_starts_a_command_that_exists(unit):
    (line,) = re.findall(r"^ExecStart=/opt/edge-sync/bin/edge-sync (.*)$", unit.read_text(), re.MULTILINE)
    words = [word for word in shlex.split(line) if not word.startswith("$")]
    assert str(parse(words)["config"]) == "/etc/edge-sync/corridors"


@pytest.mark.parametrize("name", ["simulator", "daemon"])
def test_a_container_is_given_the_configuration_that_it_names(name):
    mounted = [volume.split(":")[1] for volume in SERVICES[name]["volumes"]]
    assert str(parse(SERVICES[name]["command"])["config"]) in mounted


def test_compose_and_the_dockerfile_name_only_files_that_exist():
    sources = [volume.split(":")[0] for service in SERVICES.values() for volume in service["volumes"]]
    paths = [ROOT / "deploy" / source for source in sources if source.startswith(".")]
    for line in re.findall(
        r"^COPY (?!--from)(.*)$", (ROOT / "deploy" / "Dockerfile").read_text(), re.MULTILINE
    ):
        paths += [ROOT / name for name in line.split()[:-1]]
    assert len(paths) > 5
    assert [path for path in paths if not path.exists()] == []

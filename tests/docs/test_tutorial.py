"""The tutorial's commands, run as written. The simulator stands in for the street."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path

from tests.cli.processes import background, free_ports, listed_plans, logged
from tests.formats.utdf.networks import main_street

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_the_tutorial_leads_from_a_synchro_file_to_a_plan_on_the_street(cli, tmp_path):
    (tmp_path / "city.csv").write_text(main_street().text())
    # Free ports, a short simulation, and no waiting for the cycle's end.
    added = {
        "--nodes": ["--base-port", free_ports(3, 23500)],
        "evaluate": ["--seeds", 1, "--duration", 120, "--warm-up", 60],
        "rollback": ["--wait", 0],
    }
    lines = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL.read_text(), re.DOTALL)).splitlines()

    with ExitStack() as street, ExitStack() as daemon:
        for line in lines:
            command, _, target = line.partition(" > ")
            program, *words = shlex.split(command, comments=True)
            assert program == "edge-sync"
            words += [extra for word, extras in added.items() if word in words for extra in extras]
            if "leave it running" not in line:
                output = cli(*words).stdout
                if target:
                    (tmp_path / target).write_text(output)
            elif words[0] == "sim":
                logged(street.enter_context(background(tmp_path, *words)), "ready")
            else:
                daemon.close()
                process = daemon.enter_context(background(tmp_path, *words, "--port", 0))
                logged(process, "started" if "manual" in words else "plan_made")
        logged(process, "plan_active")

    assert [each["state"] for each in listed_plans(cli, "corridor.toml")] == ["active"]
    assert all((tmp_path / name).stat().st_size for name in ("report.html", "city-retimed.csv"))

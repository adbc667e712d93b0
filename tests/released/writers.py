"""How each stored sample was written, so that today's code can be asked for the same."""

import json
from datetime import datetime
from pathlib import Path

from click.testing import CliRunner

from smvs_solvers import compare
from smvs_solvers.cli import main

SAMPLES = Path(__file__).resolve().with_name("samples")
#: A folder for each release, oldest first, named after the commit that wrote its files.
RELEASES = [SAMPLES / "5cbbfcf", SAMPLES / "398a847"]

#: Command lines by sample, to be run in the samples' folder.
COMMANDS = {
    "result": "solve linear.json --method primal-dual",
    "bound": "bound every-kind.json",
    "frontier": "frontier linear.json --method enumerate",
    "analysis": "inspect every-kind.json",
    "comparison": "compare linear.json --methods enumerate --reference enumerate --workers 0",
    "worst-case": "worst-case --method primal-dual -n 3 -d 2 --evaluations 5",
    "verification": "verify linear.json result.json",
}


#: Instances that need ``smvs/2``. Each has a result, a proof and its ``layout`` beside it.
WIDER = ("modes", "machines", "windows", "tariff", "machines-windows-tariff")
WIDER_COMMANDS = {
    "limit-frontier": "frontier modes.json --method enumerate --over max-load --resource cpu",
    "bound-modes": "bound modes.json",
    "result-machines": "solve machines.json",
}


def load(folder, name):
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def layout_fields(instance):
    """Return ``instance.layout`` as JSON holds it."""
    names = (
        "machines mode_machines mode_starts mode_ends mode_alternatives "
        "resource_kinds resource_machines resource_instants"
    )
    fields = {name: getattr(instance.layout, name) for name in names.split()}
    return json.loads(json.dumps(fields, default=datetime.isoformat))


def printed(name):
    command = (COMMANDS | WIDER_COMMANDS)[name]
    done = CliRunner().invoke(main, [*command.split(), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def reject_first(instance):
    return instance.jobs[:1]


def study(folder, journal, methods):
    instances = {name: folder / f"{name}.json" for name in ("linear", "every-kind", "intervals")}
    return compare(instances, methods, reference="enumerate", workers=0, journal=journal)

"""The simulated drill, in a process of its own, so that its seconds of work hold up no driver."""

import asyncio
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from homebattery_agent.config.load import load_config
from homebattery_agent.config.model import Config
from homebattery_agent.config.plan import Plan
from homebattery_agent.report.status import monitoring_only
from homebattery_agent.report.wording import title
from homebattery_agent.support.errors import UnavailableError
from homebattery_agent.support.text import check_name, told
from homebattery_agent.tools.drill.trials import Drill

NICENESS = 10


async def simulated_drill(config: Config) -> dict[str, Any]:
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", __name__, config.path, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    try:
        output, _ = await process.communicate(config.text.encode())
    finally:
        if process.returncode is None:
            process.kill()
    if process.returncode:
        raise UnavailableError("The drill could not be run. Read the agent's log.")
    result: dict[str, Any] = json.loads(output)
    return result


def _result(plan: Plan) -> dict[str, Any]:
    tripped = [trial for trial in Drill(plan).trials() if trial.tripped_after is not None]
    failed = list(dict.fromkeys(trial.row.rule.name for trial in tripped if trial.failed))
    locked = {name for trial in tripped for name in trial.row.locks}
    uncontrolled = [name for name in monitoring_only(plan.config) if name in locked]
    names = [told(check_name(name, title(name))) for name in failed]
    return {
        "passed": not failed,
        "tried": len(tripped),
        "failed": failed,
        "failed_texts": names,
        "uncontrolled": uncontrolled,
    }


if __name__ == "__main__":
    os.nice(NICENESS)
    print(json.dumps(_result(Plan(load_config(Path(sys.argv[1]), text=sys.stdin.buffer.read().decode())))))

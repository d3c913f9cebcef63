"""`homebattery reload`: exit 2 for a mistake in the file, and 1 for a change that is refused."""

import argparse
import sys

from homebattery_agent.cli import running_agent
from homebattery_agent.runtime import control

PATIENCE = 120  # s. The agent waits for a new device's first reading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    running_agent.add_config_argument(parser)
    parser.add_argument("--dry-run", action="store_true", help="show what would change, and change nothing")


def main(arguments: argparse.Namespace) -> int:
    folder = running_agent.state_dir_of_reader(arguments)
    answer = control.ask(folder, {"command": "reload", "dry_run": arguments.dry_run}, PATIENCE)
    if running_agent.is_too_old(answer):
        print("The running version cannot reload. Stop the agent and start it again.", file=sys.stderr)
        return 1
    print(answer["message"], file=sys.stdout if answer["ok"] else sys.stderr)
    return running_agent.exit_code(answer)

"""`homebattery restart`: exit 2 for a mistake in the file, 1 for a refusal, and 3 if the agent is too old for it."""

import argparse
import secrets
import sys

from homebattery_agent.cli import running_agent
from homebattery_agent.runtime import control

PATIENCE = 120  # s. The agent gives the installed version a minute to start
CANNOT_HAND_OVER = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    running_agent.add_config_argument(parser)


def main(arguments: argparse.Namespace) -> int:
    folder = running_agent.state_dir_of_reader(arguments)
    answer = control.ask(folder, {"command": "restart", "id": secrets.token_hex(8)}, PATIENCE)
    if running_agent.is_too_old(answer):
        print("The running version cannot hand over. Stop the agent and start it again.", file=sys.stderr)
        return CANNOT_HAND_OVER
    print(answer["message"], file=sys.stdout if answer["ok"] else sys.stderr)
    return running_agent.exit_code(answer)

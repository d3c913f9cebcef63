"""How the commands that talk to a running agent find it."""

import argparse
from pathlib import Path
from typing import Any

from homebattery_agent.config.load import DEFAULT_STATE_DIR
from homebattery_agent.runtime import control
from homebattery_agent.store import accepted
from homebattery_agent.support.errors import UnavailableError, UserError


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        type=Path,
        nargs="?",
        metavar="CONFIG",
        help=f"the agent's configuration; needed only if its state_dir is not {DEFAULT_STATE_DIR}",
    )


def state_dir(arguments: argparse.Namespace) -> Path:
    return accepted.state_dir(arguments.config) if arguments.config else Path(DEFAULT_STATE_DIR)


def state_dir_of_reader(arguments: argparse.Namespace) -> Path:
    """For a command that makes the agent read its file again, which must then be the one that was named."""
    folder = state_dir(arguments)
    if arguments.config and (other := accepted.other_file(folder, arguments.config)):
        raise UserError(f"The agent on {folder} reads {other}, not {arguments.config}. Make the change in that file.")
    return folder


def ask(arguments: argparse.Namespace, command: str, **fields: Any) -> dict[str, Any]:
    answer = control.ask(state_dir(arguments), {"command": command, **fields})
    if answer.get("set_up") is False:
        raise UnavailableError(answer["message"])
    return answer


def tell(arguments: argparse.Namespace, command: str, **fields: Any) -> int:
    answer = ask(arguments, command, **fields)
    print(answer["message"])
    return exit_code(answer)


def is_too_old(answer: dict[str, Any]) -> bool:
    """Whether the running version does not know the command."""
    return bool(answer["message"].startswith("'command' must be"))


def exit_code(answer: dict[str, Any]) -> int:
    return 0 if answer["ok"] else 2 if answer.get("mistake") else 1

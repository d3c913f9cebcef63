"""A password, given in the file, in a file of its own, or in the environment."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import voluptuous as vol

from homebattery_agent.config import fields as f
from homebattery_agent.config.mistakes import Place, mistake
from homebattery_agent.support.errors import UserError
from homebattery_agent.support.textfile import open_text

PASSWORD_KEYS: dict[str, f.Field] = {
    "password": f.Text(secret=True, help="The password itself."),
    "password_file": f.FilePath(help="In place of `password`: a file that holds it on its first line."),
    "password_env": f.Text(help="In place of `password`: an environment variable that holds it."),
}

_MAY_BE_LOST = ContextVar("may_be_lost", default=False)


@contextmanager
def doing_without_lost_passwords() -> Iterator[None]:
    """Meanwhile, one whose file or variable is gone is no mistake. Its device then refuses, and is out of reach."""
    token = _MAY_BE_LOST.set(True)
    try:
        yield
    finally:
        _MAY_BE_LOST.reset(token)


def read_password(options: dict[str, Any], folder: Path, section: Place = ()) -> str | None:
    given = [key for key in PASSWORD_KEYS if key in options]
    if not given:
        return None
    key, place = given[-1], (*section, given[-1])
    if len(given) > 1:
        raise mistake(place, f"is given beside {given[0]}. Keep one of them.")
    if key == "password":
        return str(options[key])
    try:
        return _kept_elsewhere(key, options[key], folder, place)
    except vol.Invalid:
        if _MAY_BE_LOST.get():
            return None
        raise


def _kept_elsewhere(key: str, name: str, folder: Path, place: Place) -> str:
    # The name is never quoted in a message: the password itself may have been put there by mistake.
    if key == "password_env":
        if not (password := os.environ.get(name)):
            raise mistake(place, "names a variable that is empty or not set. Set it for the agent.")
        return password
    try:
        with open_text(folder / PASSWORD_KEYS[key](name)) as file:
            password = file.readline(1024).rstrip("\n")
    except UserError:
        raise mistake(place, "names a file that cannot be read. Check its path and permissions.") from None
    if not password:
        raise mistake(place, "names an empty file. Put the password on its first line.")
    return password


def with_passwords(written: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A file's data, with `password` filled in for each section or entry that keeps it elsewhere."""

    def filled(key: str, section: Any) -> Any:
        if isinstance(section, list):
            return [filled(key, entry) for entry in section]
        if isinstance(section, dict) and any(isinstance(section.get(each), str) for each in PASSWORD_KEYS):
            return section | {"password": read_password(section, folder, (key,))}
        return section

    return {key: filled(key, section) for key, section in written.items()}

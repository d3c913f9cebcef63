"""The last configuration that an agent accepted, which stands in for a file that is broken or gone.

It is kept in the state folder, which only the file names. So a service also notes that folder in its own.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from homebattery_agent.config.document import MAX_CHARACTERS
from homebattery_agent.config.load import DEFAULT_STATE_DIR, load_config, state_dir_of
from homebattery_agent.config.model import Config
from homebattery_agent.config.password import doing_without_lost_passwords
from homebattery_agent.store.atomic import keep_file
from homebattery_agent.support.errors import UserError
from homebattery_agent.support.textfile import open_text

FILE_NAME = "accepted.json"
REFUSAL_NAME = "refused.json"
FORMAT_VERSION = 1

_OWNER_ONLY = 0o600  # the text may hold passwords
_STATE_DIR_LINE = re.compile(
    r"""state_dir["']?\s*:\s*(?:"([^"\n]+)"|'([^'\n]+)'|(\S.*?)\s*(?:[,}]|\s#|$))""", re.MULTILINE
)


def remember(config: Config) -> None:
    """A disk that takes no write is only logged."""
    file = _identity(config.path)
    _write(config.state_dir / FILE_NAME, file=file, text=config.text)
    if refusal_of(config):
        with suppress(OSError):
            (config.state_dir / REFUSAL_NAME).unlink()
    if folder := _service_folder():
        _write(folder / _signpost(file), state_dir=os.path.realpath(config.state_dir))


def note_refusal(config: Config, reason: str) -> None:
    """A reload has found that the devices contradict this file, so a start on it would lock."""
    _write(config.state_dir / REFUSAL_NAME, saved=_saved(config), reason=reason)


def refusal_of(config: Config) -> str | None:
    """Saving the file again lifts it."""
    path = config.state_dir / REFUSAL_NAME
    return _read(path, "reason") if _read(path, "saved") == _saved(config) else None


def recall(path: Path) -> Config | None:
    """As if the file still held that text, so that relative paths and password files are found as they were."""
    folder = _folder_of(path)
    text = _read(folder / FILE_NAME, "text") if folder else None
    with doing_without_lost_passwords():
        return None if text is None else load_config(path, text=text)


def state_dir(path: Path) -> Path:
    """Of the agent that last ran this file, whatever the file holds now. Where none has, the one that it names."""
    return _folder_of(path) or state_dir_of(path)


def other_file(folder: Path, path: Path) -> str | None:
    """The file that was last accepted in this folder, unless it is this one."""
    file = _read(folder / FILE_NAME, "file")
    return file if file and os.path.realpath(file) != os.path.realpath(path) else None


def _saved(config: Config) -> str:
    with suppress(OSError):
        return f"{config.path.stat().st_mtime_ns} {hashlib.sha256(ascii(config.text).encode()).hexdigest()}"
    return ""


def _folder_of(path: Path) -> Path | None:
    """A guess counts only where the folder confirms that it was this very file's."""
    file = _identity(path)
    return next((folder for folder in _guesses(path, file) if _read(folder / FILE_NAME, "file") == file), None)


def _guesses(path: Path, file: str) -> Iterator[Path]:
    if folder := _service_folder():
        yield from _at_or_beyond(folder, file)
    with suppress(UserError):
        yield state_dir_of(path)
    with suppress(UserError, OSError, UnicodeError, RuntimeError), open_text(path) as broken:
        for line in _STATE_DIR_LINE.finditer(broken.read(MAX_CHARACTERS)):
            yield path.parent / Path(line[1] or line[2] or line[3]).expanduser()
    with suppress(OSError):
        beside = [each.parent for each in path.parent.glob(f"*/{FILE_NAME}") if _read(each, "file") == file]
        yield from beside if len(beside) == 1 else ()  # of several, one is out of date
    yield from _at_or_beyond(Path(DEFAULT_STATE_DIR), file)


def _at_or_beyond(folder: Path, file: str) -> Iterator[Path]:
    if noted := _read(folder / _signpost(file), "state_dir"):
        yield Path(noted)
    yield folder


def _service_folder() -> Path | None:
    folder = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]  # systemd's
    return Path(folder) if folder else None


def _identity(path: Path) -> str:
    """The file itself may be a link that now leads elsewhere."""
    return str(Path(os.path.realpath(path.parent), path.name))


def _signpost(file: str) -> str:
    """Several agents may share the service's folder."""
    return f"last-run-{hashlib.sha256(os.fsencode(file)).hexdigest()[:8]}.json"


def _write(path: Path, **fields: str) -> None:
    keep_file(path, json.dumps({"version": FORMAT_VERSION, **fields}).encode(), mode=_OWNER_ONLY)


def _read(path: Path, key: str) -> str | None:
    """None where it is missing, damaged, another user's or a newer release's."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        stored: dict[str, Any] = json.loads(path.read_bytes())
        if stored["version"] <= FORMAT_VERSION and isinstance(value := stored[key], str):
            return value
    return None

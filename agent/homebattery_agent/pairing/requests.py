"""What a paired Home Assistant can ask for."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from homebattery_agent.config.document import read_document
from homebattery_agent.config.load import load_config
from homebattery_agent.config.model import Config
from homebattery_agent.pairing import forms, proposal, search
from homebattery_agent.pairing.config_file import EDITED_MEANWHILE, ConfigFile, revision_of
from homebattery_agent.pairing.drill import simulated_drill
from homebattery_agent.pairing.host import Host, Json
from homebattery_agent.pairing.keys import KeyStore
from homebattery_agent.pairing.minimal import is_minimal, read_minimal
from homebattery_agent.pairing.proposal import Proposal
from homebattery_agent.report.wording import foreseen, tripped
from homebattery_agent.runtime.forecast import Locks
from homebattery_agent.runtime.objections import reasons_to_stop
from homebattery_agent.support.errors import UnavailableError, UserError
from homebattery_agent.support.text import Text, sentences, told
from homebattery_agent.support.textfile import decoded

BESIDE_THE_BATTERY = ("reset", "recover", "end_recovery", "drill", "drill_inverter")
TIME_TO_ANSWER = 0.3  # s before the agent stops

_LOGGER = logging.getLogger(__name__)


class SetupRequests:
    """Answers them. A refusal is a UserError."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._file = ConfigFile(host.config().path, host.config().state_dir)
        self._one_at_a_time = asyncio.Lock()
        self._search_given_up = threading.Event()
        self._is_stopping = False

    async def perform(self, request: Json) -> Json:
        handlers: dict[str, Callable[[], Awaitable[Json]]] = {
            "settings": lambda: asyncio.to_thread(self._settings),
            "search": lambda: self._search(request),
            "check": lambda: self._check(request),
            "write": lambda: self._write(request),
            "simulated_drill": self._drill,
            "unpair": self._unpair,
            **dict.fromkeys(BESIDE_THE_BATTERY, lambda: self._as_if_beside_the_battery(request)),
        }
        if (name := str(request.get("command"))) not in handlers:
            raise UserError(f"'command' must be one of: {', '.join(handlers)}.")
        return await handlers[name]()

    @property
    def _running(self) -> Config | None:
        return config if isinstance(config := self._host.config(), Config) else None

    def _settings(self) -> Json:
        path, content = self._file.path, self._file.read()
        settings, mistake = None, None
        try:
            if self._running or not read_minimal(path):
                load_config(path, text=decoded(content))
            settings = forms.shown(read_document(path, decoded(content)).data)
        except UserError as error:
            mistake = str(error)
        versions = {number: each for number, each in self._file.versions().items() if _is_set_up(each)}
        return {
            "set_up": self._running is not None,
            "revision": revision_of(content),
            "settings": settings,
            "mistake": mistake,
            "failure": self._file.failure,
            "forms": forms.catalogue(),
            "ports": search.ports(self._running),
            "versions": [{"number": number, "replaced": each.stat().st_mtime} for number, each in versions.items()],
        }

    async def _search(self, request: Json) -> Json:
        result: Future[Json] = Future()

        def run() -> None:
            result.set_running_or_notify_cancel()
            try:
                result.set_result(search.search(request, self._running, self._host.sources(), self._search_given_up))
            except Exception as error:
                result.set_exception(error)

        async with self._alone():
            self._search_given_up.clear()
            threading.Thread(target=run, name="search", daemon=True).start()  # which holds up no stop
            return await asyncio.wrap_future(result)

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[None]:
        """A search whose dialogue was closed must not keep the next request waiting for minutes."""
        self._search_given_up.set()
        async with self._one_at_a_time:
            if self._is_stopping:
                raise UnavailableError("The agent is about to start again. Try again in a moment.")
            yield

    async def _check(self, request: Json) -> Json:
        proposed, running = await asyncio.to_thread(self._propose, request), self._running
        readings = request["readings"] if isinstance(request.get("readings"), dict) else {}
        locks = proposal.locks_of_new_packs(proposed.plan, readings)
        if running:
            if request.get("foresee") is True:  # it takes two engines, so not at each step of a form
                locks |= await self._host.locks_under(proposed.plan)
            # As they were sent, since the engine drops what contradicts the running file.
            present = {source.context.name: source.latest for source in self._host.sources()}
            readings = proposal.readings_in_question(running, proposed.plan.config, present) | readings
        review = await asyncio.to_thread(proposal.review, proposed.plan, running, readings)
        stop = reasons_to_stop(running, proposed.plan.config) if running else []
        review["warning_texts"] = list(map(told, review["warnings"]))
        review["lock_texts"] = [told(text) for text in dict.fromkeys(foreseen(*lock) for lock in locks.values())]
        return review | {"needs_stop": bool(stop), "objections": self._host.objections(proposed.plan)}

    def _propose(self, request: Json) -> Proposal:
        path, content = self._file.path, self._file.read()
        if request.get("revision") != revision_of(content):
            raise UserError(EDITED_MEANWHILE)
        if "version" in request:
            content = self._file.version(request["version"])
            proposed = proposal.as_it_is(path, content, decoded(content))
        else:
            if self._running:
                load_config(path, text=decoded(content))  # a change can only be made to a file that is whole
            proposed = proposal.with_change(path, decoded(content), request.get("change"))
        # Either would cut Home Assistant off, or leave the latches behind.
        old, new = self._host.config(), proposed.plan.config
        if old.mqtt != new.mqtt or old.state_dir.resolve() != new.state_dir.resolve():
            raise UserError("That file has another broker or state_dir. Apply it on the agent's own computer.")
        if self._running and old.id != new.id:
            raise UserError("The id cannot change once the agent is set up.")
        return proposed

    async def _write(self, request: Json) -> Json:
        async with self._alone():
            proposed, running = await asyncio.to_thread(self._propose, request), self._running
            must_stop = running is None or bool(reasons_to_stop(running, proposed.plan.config))
            if objections := self._host.objections(proposed.plan):
                raise UnavailableError("\n".join(objections))
            if running and must_stop and request.get("stop_and_start") is not True:
                raise UserError("This change needs a stop and a start, which switches everything off. Confirm that.")
            before = {} if must_stop else await self._host.locks_ahead()
            await asyncio.to_thread(
                self._file.put_on_trial,
                proposed.content,
                request["revision"],
                holds_password=proposed.holds_password,
                for_reload=not must_stop,
            )
            _LOGGER.info("The paired Home Assistant has written %s.", self._file.path)
            if not must_stop:
                answer = await self._reload()
                return answer | {"lock_texts": await self._locks_since(before, answer["locks"]) if answer["ok"] else []}
            self._is_stopping = True
            asyncio.get_running_loop().call_later(TIME_TO_ANSWER, self._host.start_again)
            return {"starts_again": True}

    async def _reload(self) -> Json:
        try:
            answer = await self._host.ask({"command": "reload"})
        except BaseException:
            self._file.take_back()
            raise
        if answer["ok"]:
            await asyncio.to_thread(self._file.confirm)
        elif not await asyncio.to_thread(self._file.take_back):
            answer["message"] += f"\nThe earlier text is not back in {self._file.path}. Look at that file."
            answer.pop("text", None)  # a translation would leave that out
        return answer

    async def _locks_since(self, before: Locks, standing: list[str]) -> list[Json]:
        """Also those whose delay still runs as the reload answers."""
        coming = Text("If the readings stay as they are, this follows shortly.")
        return [
            told(tripped(row, finding) if row.named in standing else sentences(coming, tripped(row, finding)))
            for key, (row, finding) in (await self._host.locks_ahead()).items()
            if row.named in standing or key not in before
        ]

    async def _drill(self) -> Json:
        if not (running := self._running):
            raise UserError("The agent is not set up, so there is nothing to drill.")
        async with self._alone():
            return await simulated_drill(running)

    async def _as_if_beside_the_battery(self, request: Json) -> Json:
        if request.get("confirmed") is not True:
            raise UserError("This needs somebody beside the battery. Confirm that.")
        _LOGGER.info("The paired Home Assistant asks for: %s.", request["command"])
        return await self._host.ask({"command": request["command"]})

    async def _unpair(self) -> Json:
        await asyncio.to_thread(KeyStore(self._host.config().state_dir).unpair)
        _LOGGER.info("Home Assistant is no longer paired.")
        return {}


def _is_set_up(version: Path) -> bool:
    with suppress(UserError):
        return not is_minimal(read_document(version).data)
    return False

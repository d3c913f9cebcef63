"""Sealed requests to an agent, and its answers. docs/internals/pairing.md describes them."""

import asyncio
import base64
import hashlib
import json
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any
from uuid import uuid4

from homeassistant.components import mqtt
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util.json import json_loads_object
from nacl.exceptions import CryptoError
from nacl.public import Box, PrivateKey, PublicKey
from nacl.secret import Aead

from ..translator import Translator, async_load_languages
from .keys import async_get_keys

Json = dict[str, Any]

VERSION = 1
CODE_LENGTH = 20
HELLO_INTERVAL = 0.4  # s. It is repeated, since MQTT takes its time to subscribe
TIME_TO_SUBSCRIBE = 1  # s
LONGEST_SILENCE = 10  # s. An agent that is still working says so every 3

_REQUEST, _REPLY = b"homebattery setup 1 request", b"homebattery setup 1 reply"
_LOOK_ALIKES = str.maketrans("OIL", "011")
_REFUSALS = {"not_paired": "not_paired", "wrong_code": "wrong_code", "version": "other_version"}


class SetupError(Exception):
    """A request that came to nothing."""

    def __init__(self, reason: str, message: str = "") -> None:
        super().__init__(reason)
        self.reason = reason  # a translation key
        self.message = message  # the agent's own words


class Channel:
    """The way to one agent."""

    def __init__(self, hass: HomeAssistant, root: str, agent_id: str) -> None:
        self.root, self.agent_id = root, agent_id
        self._hass = hass
        self._topic = f"{root}/{agent_id}/setup"

    async def async_pair(self, code: str) -> None:
        signs = re.sub(r"[^0-9A-Z]", "", code.upper()).translate(_LOOK_ALIKES)
        if len(signs) != CODE_LENGTH:
            raise SetupError("wrong_code")
        code_key = hashlib.blake2b(signs.encode(), digest_size=32, person=b"homebattery code").digest()
        ours = PrivateKey.generate()
        answer = await self._async_request(
            code_key, "code", {"command": "pair", "public_key": bytes(ours.public_key).hex()}
        )
        key = Box(ours, PublicKey(bytes.fromhex(answer["public_key"]))).shared_key()
        await (await async_get_keys(self._hass)).async_keep(self.agent_id, key)

    async def async_ask(self, command: str, **fields: Any) -> Json:
        """Pairs first if it must, and if the Supervisor has offered a code."""
        keys, request = await async_get_keys(self._hass), {"command": command, **fields}
        try:
            return await self._async_request(keys.get(self.agent_id), "paired", request)
        except SetupError as error:
            if error.reason != "not_paired" or self.agent_id not in keys.offered_codes:
                raise
        try:
            await self.async_pair(keys.offered_codes[self.agent_id])
        except SetupError as error:
            raise SetupError("not_paired") if error.reason == "wrong_code" else error from None
        return await self._async_request(keys.get(self.agent_id), "paired", request)

    async def async_unpair(self) -> None:
        """The key is forgotten here even if the agent cannot be told. Nobody else has it."""
        keys = await async_get_keys(self._hass)
        key = keys.get(self.agent_id)
        await keys.async_forget(self.agent_id)
        with suppress(SetupError):
            await self._async_request(key, "paired", {"command": "unpair"})

    async def async_is_waiting(self) -> bool:
        """Whether the agent announces that it is not set up."""
        with suppress(SetupError):
            async with self._async_listening(self._topic) as announcements, asyncio.timeout(TIME_TO_SUBSCRIBE):
                return bool(await announcements.get())
        return False

    async def async_run(self, patience: float) -> str | None:
        """What tells this run of the agent from any other, if it answers."""
        if not (key := (await async_get_keys(self._hass)).get(self.agent_id)):
            return None
        with suppress(SetupError):
            async with self._async_listening(f"{self._topic}/reply") as replies:
                return str((await self._async_ticket(replies, key, "paired", patience))[0])
        return None

    async def _async_request(self, key: bytes | None, kind: str, request: Json) -> Json:
        if key is None:
            raise SetupError("not_paired")
        async with self._async_listening(f"{self._topic}/reply") as replies:
            ticket = await self._async_ticket(replies, key, kind, LONGEST_SILENCE)
            identity = uuid4().hex
            await self._async_send(key, kind, request | {"id": identity, "ticket": ticket})
            answer: Json = {"working": True}
            while "working" in answer:
                async with asyncio.timeout(LONGEST_SILENCE):
                    answer = await _async_answer(replies, key, identity)
        if not answer["ok"]:
            await async_load_languages(self._hass)
            raise SetupError("refused", str(Translator(self._hass, ()).translated(answer)["message"]))
        return answer

    async def _async_ticket(self, replies: asyncio.Queue[Json], key: bytes, kind: str, patience: float) -> Any:
        identity = uuid4().hex
        async with asyncio.timeout(patience):
            while True:
                await self._async_send(key, kind, {"command": "hello", "id": identity})
                with suppress(TimeoutError):
                    return (await asyncio.wait_for(_async_answer(replies, key, identity), HELLO_INTERVAL))["ticket"]

    async def _async_send(self, key: bytes, kind: str, request: Json) -> None:
        box = base64.b64encode(Aead(key).encrypt(json.dumps(request).encode(), _REQUEST)).decode()
        envelope = {"version": VERSION, "id": request["id"], "key": kind, "box": box}
        await mqtt.async_publish(self._hass, f"{self._topic}/request", json.dumps(envelope))

    @asynccontextmanager
    async def _async_listening(self, topic: str) -> AsyncIterator[asyncio.Queue[Json]]:
        replies: asyncio.Queue[Json] = asyncio.Queue()

        @callback
        def on_message(message: mqtt.ReceiveMessage) -> None:
            with suppress(ValueError):
                replies.put_nowait(json_loads_object(message.payload))

        if not await mqtt.async_wait_for_mqtt_client(self._hass):
            raise SetupError("no_mqtt")
        unsubscribe = await mqtt.async_subscribe(self._hass, topic, on_message)
        try:
            yield replies
        except (TimeoutError, HomeAssistantError):
            raise SetupError("silent" if mqtt.is_connected(self._hass) else "no_mqtt") from None
        finally:
            unsubscribe()


async def _async_answer(replies: asyncio.Queue[Json], key: bytes, identity: str) -> Json:
    """Anybody could send a refusal that is not sealed, so one never makes a key be forgotten."""
    while True:
        envelope = await replies.get()
        if envelope.get("id") != identity:
            continue
        if reason := _REFUSALS.get(str(envelope.get("refused"))):
            raise SetupError(reason)
        with suppress(CryptoError, ValueError):
            answer: Json = json.loads(Aead(key).decrypt(base64.b64decode(str(envelope.get("box"))), _REPLY))
            if answer["id"] == identity:
                return answer

import asyncio
import html

import pytest
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component

from tests.integration.live import until
from tests.integration.recording import BASE, OWN_ADVICE


def issues(hass):
    return {
        issue.translation_key for (domain, _), issue in ir.async_get(hass).issues.items() if domain == "homebattery"
    }


@pytest.fixture
async def form(hass, stage, entry):
    assert await async_setup_component(hass, "repairs", {})
    await stage.play("critical")
    return await repairs_flow_manager(hass).async_init("homebattery", data={"issue_id": f"latched_{entry.entry_id}"})


async def confirm(hass, form):
    return await repairs_flow_manager(hass).async_configure(form["flow_id"], {})


async def test_a_latch_is_explained_as_plain_text_and_reset(hass, stage, form):
    reasons = form["description_placeholders"]["reasons"]
    assert "cell 7 of rack1 reached 3.8 V" in reasons
    assert OWN_ADVICE.strip() in html.unescape(reasons)
    assert not set("<[") & set(reasons)
    assert stage.sent_to("command") == []

    await stage.play("cause_gone")
    stage.expected = "reset"
    assert (await confirm(hass, form))["type"] == "create_entry"
    assert issues(hass) == set()


async def test_a_reset_that_leaves_the_latch_leaves_the_repair(hass, stage, form):
    stage.expected = "futile_reset"
    result = await confirm(hass, form)
    assert (result["reason"], issues(hass)) == ("not_cleared", {"latched"})
    assert "its cause is still there" in result["description_placeholders"]["message"]


async def test_a_latch_outlasts_the_agents_absence(hass, stage, form):
    await stage.stop_agent()
    assert ((await confirm(hass, form))["reason"], issues(hass)) == ("no_answer", {"latched"})


async def test_a_latch_that_was_reset_elsewhere_is_not_reset_again(hass, stage, form):
    await stage.play("reset")
    assert ((await confirm(hass, form))["reason"], stage.sent_to("command")) == ("gone", [])


async def test_only_a_long_silence_needs_a_repair(hass, stage, entry):
    await stage.play("cell_high")
    await stage.stop_agent()
    await stage.wait(100)
    assert issues(hass) == set()
    await stage.wait(121)
    assert issues(hass) == {"silent"}
    await stage.resume_agent()
    assert issues(hass) == set()


async def test_a_manifest_that_cannot_be_used_makes_everything_unavailable(hass, stage, entry):
    manifest = stage.manifest()
    for payload, problem in ((manifest | {"version": 2}, "manifest_too_new"), ("junk", "invalid_manifest")):
        await stage.send(f"{BASE}/manifest", payload)
        await stage.wait(121)
        assert (issues(hass), {each.state for each in hass.states.async_all()}) == ({problem}, {"unavailable"})
    await stage.send(f"{BASE}/manifest", manifest)
    await stage.send(f"{BASE}/manifest", "")
    assert (issues(hass), hass.states.get("sensor.garage_lock").state) == (set(), "none")


async def test_repairs_go_with_the_entry(hass, entry, form):
    await hass.config_entries.async_unload(entry.entry_id)
    assert issues(hass) == set()


@pytest.mark.parametrize("broker_forgets", [False, True])
async def test_a_latch_outlasts_a_reload_in_the_agents_absence(hass, stage, entry, form, broker_forgets):
    await stage.stop_agent()
    if broker_forgets:
        stage.retained.clear()
    await hass.config_entries.async_reload(entry.entry_id)
    await stage.settle()
    assert issues(hass) == {"latched"}
    await stage.resume_agent()
    await stage.play("reset")
    assert issues(hass) == set()


async def test_each_finding_is_a_repair_until_the_agent_has_it_dismissed(hass, stage, entry):
    assert await async_setup_component(hass, "repairs", {})
    leak = {"kind": "leak", "cell": 14, "message": "Cell 14 of <rack1> keeps losing charge.", "dismissed": False}
    await stage.send(f"{BASE}/health/rack1", {"findings": [leak, leak | {"cell": 2, "dismissed": True}]})
    (issue_id,) = (issue_id for domain, issue_id in ir.async_get(hass).issues if domain == "homebattery")
    form = await repairs_flow_manager(hass).async_init("homebattery", data={"issue_id": issue_id})
    assert html.unescape(form["description_placeholders"]["message"]) == leak["message"]

    done = asyncio.create_task(repairs_flow_manager(hass).async_configure(form["flow_id"], {"repaired": True}))
    await until(lambda: stage.sent_to("command"), "the command")
    (request,) = stage.sent_to("command")
    await stage.send(f"{BASE}/reply", {"id": request.pop("id"), "ok": True, "message": "Dismissed."}, retain=False)
    assert request == {"command": "dismiss", "battery": "rack1", "kind": "leak", "cell": 14, "repaired": True}
    assert (await done)["type"] == "create_entry"

    await stage.send(f"{BASE}/health/rack1", {"findings": [leak]})
    assert issues(hass) == {"finding"}
    await stage.send(f"{BASE}/health/rack1", {"findings": [leak | {"dismissed": True}]})
    assert issues(hass) == set()


@pytest.mark.parametrize("stays", [False, True])
async def test_a_lock_from_a_changed_threshold_is_a_repair_that_sets_it_back(hass, stage, entry, stays):
    assert await async_setup_component(hass, "repairs", {})
    await stage.play("cell_high")
    status, undo = entry.runtime_data.payloads["status"], {"key": "cell_high.threshold", "value": 3.65}
    await stage.send(f"{BASE}/status", status | {"reasons": [status["reasons"][0] | {"undo": undo}]})
    (issue_id,) = (issue_id for domain, issue_id in ir.async_get(hass).issues if domain == "homebattery")
    form = await repairs_flow_manager(hass).async_init("homebattery", data={"issue_id": issue_id})
    assert "cell 7 of rack1" in form["description_placeholders"]["message"]

    done = asyncio.create_task(confirm(hass, form))
    await until(lambda: stage.sent_to("command"), "the command")
    (request,) = stage.sent_to("command")
    await stage.send(f"{BASE}/status", status if stays else status | {"reasons": status["reasons"][1:]})
    await stage.send(f"{BASE}/reply", {"id": request.pop("id"), "ok": True, "message": "Set."}, retain=False)
    result = await done
    assert (request, issues(hass)) == ({"command": "set", **undo}, set())
    assert (result["type"], result.get("reason")) == (("abort", "still_locked") if stays else ("create_entry", None))
    assert not stays or "cell 7 of rack1" in result["description_placeholders"]["reasons"]


async def test_an_agent_without_an_output_is_a_repair_that_stays_ignored(hass, stage, entry):
    issue_id, status = f"only_watching_{entry.entry_id}", entry.runtime_data.payloads["status"]
    powerless = status | {"monitoring_only": ["charger", "solar", "inverter", "contactor"]}
    await stage.send(f"{BASE}/status", powerless)
    assert issues(hass) == {"only_watching"}
    ir.async_ignore_issue(hass, "homebattery", issue_id, True)
    await hass.config_entries.async_reload(entry.entry_id)
    await stage.settle()
    assert ir.async_get(hass).async_get_issue("homebattery", issue_id).dismissed_version

    await stage.send(f"{BASE}/status", status)
    assert issues(hass) == set()
    await stage.send(f"{BASE}/status", powerless)
    await hass.config_entries.async_remove(entry.entry_id)
    assert issues(hass) == set()

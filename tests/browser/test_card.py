"""The card in a real dashboard, on an agent whose three packs report cells, only extremes and only a voltage."""

import pytest
from playwright.sync_api import expect

from tests.browser.card import PHONE, Card, box_of
from tests.browser.house import CARD, DASHBOARD, running_house
from tests.support.agent import payload

MARKUP = "<img src=x onerror=alert(1)> & <b>shed</b>"
HEALTHY = {
    "rack1": payload(),
    "extremes": payload(cells=None, cell_min=3.28, cell_max=3.32),
    "plain": payload(cells=None),
}


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    with running_house(tmp_path_factory.mktemp("house"), HEALTHY) as house:
        house.entry_id = house.add_integration()
        bare = dict.fromkeys(("show_devices", "show_current", "show_cells", "show_reset"), False)
        house.add_dashboard(CARD, {**CARD, **bare, "title": MARKUP}, {**CARD, "agent": "attic"})
        yield house


@pytest.fixture(scope="module")
def page(house, open_page_for_module):
    return open_page_for_module(house.home_assistant.url, DASHBOARD)


@pytest.fixture
def card(house, page):
    """On healthy packs."""
    for name, reading in HEALTHY.items():
        house.packs[name].send(reading)
    card = Card(page)
    expect(card.headline).to_have_text("All is well")
    return card


def top_of(locator):
    return box_of(locator)["y"]


def test_a_derated_current_names_its_cause(house, card):
    """First, because after a lock the limit needs half a minute to rise as far as the curve."""
    house.bms.report(temperature=8)
    expect(card.current("charge")).to_contain_text("Reduced while rack1 is cold")
    expect(card.root.locator(".facts")).to_contain_text("Charge stage: Bulk")


def test_each_pack_shows_as_much_as_it_reports(house, card):
    house.bms.report(cell_7=3.62, current=30)
    house.packs["extremes"].report(cells=None, cell_min=2.95, cell_max=3.32, current=12.5)
    house.packs["plain"].report(cells=None, v=57.8)

    expect(card.bars()).to_have_count(16)
    expect(card.pack().locator(".limit")).to_have_text(["2.50 V", "2.90 V", "3.00 V", "3.60 V", "3.65 V", "3.75 V"])
    expect(card.bars().nth(6)).to_have_attribute("data-tone", "warning")
    expect(card.bars().nth(5)).to_have_attribute("data-tone", "ok")
    bar = top_of(card.bars().nth(6).locator(".bar"))
    assert top_of(card.limit("cell_high")) < bar < top_of(card.limit("cell_high_warning"))

    expect(card.bars("extremes")).to_have_text(["Lowest", "Highest"])
    expect(card.bars("extremes").first).to_have_accessible_name("Lowest: 2.950 V")
    expect(card.bars("extremes").first).to_have_attribute("data-tone", "warning")

    # Below the lock's line, but past the tighter limit for a pack without cells.
    expect(card.pack("plain")).to_contain_text("3.61 V a cell on average")
    expect(card.bars("plain")).to_have_attribute("data-tone", "lock")

    expect(card.current("charge")).to_contain_text("42.5 A")
    expect(card.current("charge")).to_contain_text("Not allowed now")
    expect(card.current("charge")).to_have_attribute("data-tone", "lock")
    expect(card.current("discharge")).to_contain_text("0 A of")


def test_a_warning_is_not_well(house, card):
    house.bms.report(temperature=43)
    expect(card.headline).to_have_text("Needs a look")
    expect(card.reason("temp_high_charge_warning")).to_contain_text("43 °C")


def test_a_silent_pack_shows_no_cells_and_leaves_the_current_unknown(house, card):
    house.packs["plain"].fall_silent()
    expect(card.reason("battery_offline")).to_contain_text("plain")
    expect(card.pack("plain")).to_contain_text("No recent reading")
    expect(card.bars("plain")).to_have_count(0)
    expect(card.current("charge")).to_contain_text("\N{EN DASH} A")


def test_devices_say_when_they_are_paused_or_only_monitored(house, card):
    expect(card.device("solar")).to_contain_text("monitoring only")
    expect(card.device("charger")).not_to_contain_text("monitoring only")
    house.call("homebattery.set_mode", mode="charge")
    expect(card.device("inverter")).to_contain_text("Paused")
    house.call("homebattery.set_mode", mode="auto")
    expect(card.device("inverter")).to_contain_text("May run")


def test_reset_asks_first_and_shows_a_refusal(house, card):
    house.bms.report(cell_7=3.8)
    expect(card.reason("cell_high_critical")).to_be_visible()
    expect(card.root.get_by_role("status")).to_contain_text("The alarm is on.")
    house.observer.forget("homebattery/garage/command")
    card.press("Reset")
    card.press("Cancel")
    card.press("Reset")
    card.press("Yes, reset")
    expect(card.answer).to_contain_text("did not succeed")
    expect(card.answer).to_contain_text("its cause is still there")
    expect(card.answer).not_to_contain_text("Validation error")
    assert [each.payload["command"] for each in house.observer.history("homebattery/garage/command")] == ["reset"]

    house.bms.report()
    expect(card.reason("cell_high")).to_be_hidden()
    for button in ("Close", "Reset", "Yes, reset"):
        card.press(button)
    expect(card.answer).to_contain_text("Reset done")
    card.press("Close")


def test_a_title_stays_text_and_sections_can_be_left_out(page, card):
    bare = Card(page, 1)
    expect(bare.title).to_have_text(MARKUP)
    expect(bare.headline).to_have_text("All is well")
    expect(bare.root.locator("img, b, section, footer")).to_have_count(0)


def test_an_unknown_agent_is_named_as_such(page):
    expect(Card(page, 2).headline).to_have_text("Agent not found")


def test_a_message_stays_text_and_an_unreadable_state_is_not_well(house, card):
    topic = "homebattery/garage/status"
    # In this mode no limit is on its way up, so the agent has no news that would replace ours.
    house.call("homebattery.set_mode", mode="protect")
    status = house.wait_for_message(topic, lambda status: not any(status["allowed"].values()))
    house.observer.publish(topic, {**status, "reasons": [{"check": "smoke", "level": "warning", "message": MARKUP}]})
    expect(card.reason("smoke")).to_have_text(f"Smoke{MARKUP}")
    house.observer.publish(topic, {**status, "monitoring_only": None})
    expect(card.headline).to_have_text("State unknown")
    house.call("homebattery.set_mode", mode="auto")
    expect(card.headline).to_have_text("All is well")


def test_it_follows_a_reload_of_the_entry(house, card):
    house.api.post(f"/api/config/config_entries/entry/{house.entry_id}/reload", {})
    house.bms.report(cell_7=2.8)
    expect(card.headline).to_have_text("Discharging locked")


def test_it_fits_a_small_german_phone_in_the_dark(house, card, open_page):
    phone = Card(open_page(house.home_assistant.url, DASHBOARD, viewport=PHONE, locale="de-DE", color_scheme="dark"))
    house.bms.report(cell_7=3.672)
    expect(phone.headline).to_have_text("Laden gesperrt")
    expect(phone.reason("cell_high")).to_contain_text(
        "Zelle 7 von rack1 hat 3,672 V erreicht (Grenze 3,65 V). Die Sperre endet unter 3,45 V."
    )
    phone.press("Zurücksetzen")
    assert phone.sticking_out() == []
    assert box_of(phone.root)["width"] <= PHONE["width"]


def test_every_english_text_has_a_german_one_with_the_same_blanks(page):
    compare = """async () => {
        const entry = document.documentElement.innerHTML.match(/\\/homebattery_card\\/\\w+/)[0];
        const { ENGLISH } = await import(`${entry}/languages/en.js`);
        const { GERMAN } = await import(`${entry}/languages/de.js`);
        const blanks = (text) => text && String(text.match(/{\\w+}/g)?.sort());
        return Object.keys(ENGLISH).filter((key) => blanks(ENGLISH[key]) !== blanks(GERMAN[key]));
    }"""
    assert page.evaluate(compare) == []


def test_it_is_added_from_the_picker_and_edited_without_yaml(house, page):
    house.home_assistant.add_dashboard("empty-dashboard", "Empty", [[]])
    page.goto("/empty-dashboard/0?edit=1")
    page.get_by_role("button", name="Add card").click()
    page.get_by_role("tab", name="By card").click()
    page.get_by_placeholder("Search cards").fill("homebattery")
    page.locator("hui-card-picker .card", has_text="homebattery").locator(".overlay").click()

    editor = page.locator("homebattery-card-editor")
    editor.get_by_role("textbox", name="Title").fill("Shed")
    editor.locator("ha-formfield", has_text="Show cells").locator("ha-switch").click()
    preview = Card(page.locator("hui-dialog-edit-card"))
    expect(preview.title).to_have_text("Shed")
    expect(preview.headline).to_be_visible()
    expect(preview.pack()).to_be_hidden()
    page.get_by_role("button", name="Save").click()
    expect(editor).to_be_hidden()

    saved = house.api.command("lovelace/config", url_path="empty-dashboard")
    assert saved["views"][0]["sections"][0]["cards"] == [{**CARD, "title": "Shed", "show_cells": False}]
    page.goto(DASHBOARD)

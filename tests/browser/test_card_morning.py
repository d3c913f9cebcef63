"""The card on the morning after a trip."""

from playwright.sync_api import expect

from tests.browser.card import PHONE, Card
from tests.browser.house import CARD, DASHBOARD

EDITOR = """async () => {
    const editor = customElements.get("homebattery-card").getConfigElement();
    document.body.append(editor);
    await new Promise(requestAnimationFrame);
    const wasEmpty = !editor.firstChild;
    editor.hass = document.querySelector("home-assistant").hass;
    editor.setConfig({ agent: "garage" });
    return [wasEmpty, editor.firstChild.schema.length > 0];
}"""


def mistype_a_threshold(house, card):
    card.root.get_by_text("Grenzwerte").click()
    field = card.root.get_by_label("Niedrige Zellspannung: Sperre bei")

    def enter(volts):
        field.fill(volts)
        field.press("Enter")

    enter("2,95")
    expect(field).to_have_attribute("placeholder", "2,95")
    house.bms.report(cell_7=3.2)
    house.wait_for_message("homebattery/garage/telemetry/rack1", lambda pack: pack["cell_min"] == 3.2)
    enter("3,24")
    expect(card.answer).to_contain_text("Entladen wird dadurch sofort gesperrt: Zelle 7 von rack1")
    assert card.sticking_out() == []
    card.press("Abbrechen")
    expect(field).to_have_attribute("placeholder", "2,95")
    enter("3,24")
    card.press("Ja, sperren")
    expect(card.reason("cell_low")).to_contain_text("Die Grenze lag vorher bei 2,95 V.")
    expect(field).to_be_visible()
    card.press("Auf 2,95 V zurückstellen")
    expect(card.reason("cell_low")).to_have_count(0)


def test_a_trip_that_is_over_opens_as_a_plot_on_a_german_phone(house, open_page):
    house.add_integration()
    house.add_dashboard(CARD)
    page = open_page(house.home_assistant.url, DASHBOARD, viewport=PHONE, locale="de-DE")
    card = Card(page)
    expect(card.headline).to_have_text("Alles in Ordnung")
    house.call("homebattery.set_threshold", check="cell_high", value=3.62)
    house.bms.report(cell_7=3.63)
    expect(card.reason("cell_high")).to_contain_text("Zelle 7 von rack1 hat 3,63 V erreicht (Grenze 3,62 V).")
    house.bms.report()
    house.call("homebattery.set_threshold", check="cell_high", value=3.65)
    house.call("homebattery.hold", direction="charge", duration=600)
    house.call("homebattery.set_mode", mode="protect")
    expect(card.headline).to_have_text("Alles gestoppt")
    expect(card.root.locator("[data-order='hold.charge']")).to_contain_text("Laden ist pausiertEndet ")

    card.root.get_by_role("button", name="Hohe Zellspannung").click()
    cells = card.root.locator("figure[data-quantity=cell]")
    expect(cells.locator("[data-series]")).to_have_count(16)
    expect(cells.locator(".legend .guilty")).to_have_text("Zelle 7")
    expect(cells.locator(".legend")).to_contain_text("Hohe Zellspannung 3,62 V")
    expect(card.root.locator("figure")).to_have_count(3)
    assert card.sticking_out() == []
    mistype_a_threshold(house, card)
    assert page.evaluate(EDITOR) == [True, True]  # a form without its schema throws

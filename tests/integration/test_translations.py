"""Completeness, and the rules that hassfest has for texts and icons. tests/agent/mqtt covers the entities' texts."""

import json
import re
from pathlib import Path

import hass_frontend
import pytest

from custom_components.homebattery import device_condition, device_trigger, issues, switch_faults
from custom_components.homebattery.feed_fields import FIELDS
from tests.integration.recording import REPOSITORY

FOLDER = REPOSITORY / "custom_components/homebattery"
ENGLISH, GERMAN = (json.loads((FOLDER / f"translations/{code}.json").read_text()) for code in ("en", "de"))
ICONS = json.loads((FOLDER / "icons.json").read_text())


def leaves(tree, path=()):
    if not isinstance(tree, dict):
        return {path: tree}
    return {place: text for key, branch in tree.items() for place, text in leaves(branch, (*path, key)).items()}


def placeholders(texts):
    return {path: set(re.findall(r"{(\w+)}", text)) for path, text in leaves(texts).items()}


def test_german_has_every_text_with_the_same_placeholders():
    assert placeholders(GERMAN) == placeholders(ENGLISH)


@pytest.mark.parametrize("texts", [ENGLISH, GERMAN], ids=["en", "de"])
def test_texts_are_as_hassfest_wants_them(texts):
    for path, text in leaves(texts).items():
        assert all(re.fullmatch(r"[a-z0-9]+([_-][a-z0-9]+)*", key) for key in path), path
        assert text == text.strip() != "", path
        assert not re.search(r"<[a-z/]|://|www\.|'{\w+}'|\[%", text), path
    for issue in texts["issues"].values():
        assert set(issue) in ({"title", "description"}, {"title", "fix_flow"})
    for step in (*texts["config"]["step"].values(), *texts["options"]["step"].values()):
        assert step.get("data", {}).keys() == step.get("data_description", {}).keys()


def test_every_choice_field_and_repair_is_translated():
    assert set(ENGLISH["device_automation"]["trigger_type"]) == set(device_trigger.TYPES)
    assert set(ENGLISH["device_automation"]["condition_type"]) == set(device_condition.TYPES)
    assert set(ENGLISH["issues"]) == {*issues.KINDS, *switch_faults.FAULTS}
    steps = ENGLISH["options"]["step"]
    for kind, fields in FIELDS.items():
        assert set(steps[kind]["data"]) == {field.name for field in fields}


def test_every_message_that_the_code_names_is_translated():
    def named(pattern, *files):
        return {key for file in files for key in re.findall(pattern, (FOLDER / file).read_text())}

    unusable = named(r'"(no_\w+|\w*manifest_\w+|\w+_manifest)"', "agent_manifest.py")
    assert len(unusable) == 5
    set_up = sorted((FOLDER / "setup_flow").glob("*.py"))
    mistakes = named(r'(?:SetupError\(|CONF_ID: )"(\w+)"', *set_up) - {"broken_file"} | {"other_version", "needed"}
    assert unusable | mistakes | {"invalid_id", "invalid_root", "unreadable", "no_voltage"} == set(
        ENGLISH["config"]["error"]
    )
    assert mistakes <= set(ENGLISH["options"]["error"])
    raised = named(r'translation_key="(\w+)"', *FOLDER.glob("*.py"))
    assert raised | unusable | {"refused"} == set(ENGLISH["exceptions"])
    for file, texts in (
        ("config_flow.py", ENGLISH["config"]),
        ("options_flow.py", ENGLISH["options"]),
        *((file, ENGLISH["options"]) for file in set_up),
        *((file, ENGLISH["config"]) for file in set_up if file.stem != "care"),
        ("repairs.py", ENGLISH["issues"]["own_lock"]["fix_flow"]),
    ):
        assert named(r'reason="(\w+)"', file) <= set(texts["abort"])
        assert named(r'step_id="(\w+)"', file) - {"working", "worked"} <= set(texts["step"])
    of_any_repair = named(r'reason="(\w+)"', "repairs.py") - {"still_locked"}
    assert of_any_repair <= set(ENGLISH["issues"]["latched"]["fix_flow"]["abort"])


def test_icons_exist_and_belong_to_something():
    known = json.loads((Path(hass_frontend.where()) / "static/mdi/iconList.json").read_text())
    assert set(leaves(ICONS).values()) <= {f"mdi:{icon['name']}" for icon in known}
    assert set(ICONS["services"]) == set(ENGLISH["services"])
    for platform, entities in ICONS["entity"].items():
        for key, icons in entities.items():
            assert key in ENGLISH["entity"][platform]
            assert icons["default"] not in icons.get("state", {}).values()

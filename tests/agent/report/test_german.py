"""Every rule and every refusal has its German in the integration. A failure lists the keys to add there."""

import ast
import json
import re
from pathlib import Path

import pytest

import homebattery_agent
from homebattery_agent.config.profiles import PROFILES
from homebattery_agent.engine.results import Finding
from homebattery_agent.protection import effects, modes
from homebattery_agent.protection.rule import Level
from homebattery_agent.protocols import flags, serial_flags
from homebattery_agent.report import explanation, leases, wording
from homebattery_agent.support.text import Text, filled
from tests.support.installations import INSTALLATIONS
from tests.support.scenario import Scenario

AGENT = Path(homebattery_agent.__file__).parent
INTEGRATION = Path(__file__).parents[3] / "custom_components/homebattery"
GERMAN = json.loads((INTEGRATION / "texts/de.json").read_text())
PLACEHOLDER = re.compile(r"{(\w+)(?::\.\df)?}")
REFUSING = ("services/*.py", "profiles/*/commands.py", "config/settings.py")


def calls(file, *names):
    nodes = ast.walk(ast.parse(file.read_text()))
    return [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", None) in names]


def constants(node):
    if isinstance(node, ast.IfExp):
        return [*constants(node.body), *constants(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) else []


def keys_in(text):
    return {text.key}.union(*map(keys_in, text.values.values())) if isinstance(text, Text) else set()


def written_keys():
    files = (
        file
        for file in AGENT.rglob("*.py")
        if re.search(r"support\.text |RefusedError|class Text\(str", file.read_text())
    )
    made = (call for file in files for call in calls(file, "Text", "RefusedError"))
    return {key for call in made for key in constants(call.args[0])}


def texts_of(plan):
    for row in plan.rows:
        if row.rule.level != Level.SILENT:
            finding = Finding(0, True, 0, row.signal(row.rule.trips.signal), 1, 1)
            yield from (wording.tripped(row, finding), wording.healed(row, finding))
    yield from explanation.warnings(plan)
    yield from (Text(each.without) for each in plan.config.inputs if each.without)
    yield Text(plan.load)
    yield from (leases.meaning(plan, signal, 1) for signal in plan.leases)
    yield from (wording.bound_by(f"rack.{curve.name}") for curve in plan.config.deratings if curve.limit != "power")


def table(file, name):
    """Of the integration, which cannot be imported without Home Assistant."""
    nodes = (node for node in ast.parse((INTEGRATION / file).read_text()).body if isinstance(node, ast.Assign))
    return next(ast.literal_eval(node.value) for node in nodes if node.targets[0].id == name).values()


def other_texts():
    yield from map(Text, (*table("logbook.py", "HEADLINES"), *table("switch_faults.py", "FAULTS")))
    yield from map(Text, (*modes.MODES, *effects.EVERYTHING, "contactor", "true", "false"))
    yield from (filled(words) for profile in PROFILES.values() for words in profile.subjects.values())
    yield from (Text(flag.name) for flag in (*vars(serial_flags).values(), flags.UNKNOWN) if type(flag) is flags.Flag)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    plans = [Scenario(tmp_path_factory.mktemp("site"), **each).plan for each in INSTALLATIONS.values()]
    return written_keys().union(*map(keys_in, (*other_texts(), *(text for plan in plans for text in texts_of(plan)))))


def test_every_text_has_its_german(keys):
    with_words = {key for key in keys if re.search("[a-z]{2}", PLACEHOLDER.sub("", key))}
    assert sorted(with_words - GERMAN.keys()) == []


def test_no_german_outlives_its_english(keys):
    names = {flag for file in AGENT.rglob("*.py") for flag in re.findall(r'Flag\("([^"]+)"', file.read_text())}
    assert sorted(GERMAN.keys() - keys - names) == []


def test_german_has_the_same_placeholders():
    def places(text):
        return {name.lower() for name in PLACEHOLDER.findall(text)}

    assert [key for key, german in GERMAN.items() if places(key) != places(german)] == []


def test_a_command_is_refused_only_in_words_that_can_be_translated():
    def is_finished(node):
        return isinstance(node, ast.JoinedStr | ast.BinOp)

    for file in (file for pattern in REFUSING for file in AGENT.glob(pattern)):
        assert not calls(file, "UserError"), f"{file.name}: raise RefusedError, with a key and its values"
        assert not [call.lineno for call in calls(file, "RefusedError") if is_finished(call.args[0])], file.name


def test_every_warning_of_check_can_be_translated(tmp_path):
    for each in INSTALLATIONS.values():
        assert [line for line in explanation.warnings(Scenario(tmp_path, **each).plan) if type(line) is str] == []

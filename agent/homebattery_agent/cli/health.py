"""`homebattery health`: the state of charge and the cells' health, from the running agent or over a log."""

import argparse
import json
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from homebattery_agent.cli import running_agent
from homebattery_agent.cli.replay import check_destination
from homebattery_agent.config.load import load_config
from homebattery_agent.health.estimates import Band, CellsEstimate, Estimate, bank_soc
from homebattery_agent.health.sampling import GAP
from homebattery_agent.report.estimates import band_in, figures_in
from homebattery_agent.support.errors import UnavailableError, UserError
from homebattery_agent.tools.health import wording
from homebattery_agent.tools.health.page import History, page
from homebattery_agent.tools.health.survey import Survey
from homebattery_agent.tools.replay.clock import Clock
from homebattery_agent.tools.replay.console import Console
from homebattery_agent.tools.replay.logs import open_log, rows_of
from homebattery_agent.tools.replay.shortfalls import Pace

_PACE = Pace(GAP, lambda _: f"rows more than {GAP // 60} minutes apart count as gaps. Log a row a minute.")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    running_agent.add_config_argument(parser)
    parser.add_argument(
        "log", type=Path, nargs="?", metavar="LOG", help="a CSV log, Home Assistant's history, or a recording"
    )
    parser.add_argument(
        "--json", action="store_true", help="print a line for each pack: now, or every 10 minutes of the log"
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a report with plots")


def main(arguments: argparse.Namespace) -> int:
    return _over_log(arguments) if arguments.log else _of_running_agent(arguments)


def _of_running_agent(arguments: argparse.Namespace) -> int:
    if arguments.report:
        raise UserError("--report plots a log. Give CONFIG and LOG.")
    answer = running_agent.ask(arguments, "health")
    if not answer["ok"]:
        raise UnavailableError(answer["message"])
    packs = answer["batteries"]
    if arguments.json:
        for name, document in packs.items():
            print(json.dumps({"time": answer["time"], "battery": name, **document}))
            _note_unjudged(name, wording.unjudged(*figures_in(document)))
        return 0
    for name, document in packs.items():
        findings = [
            f"{each['kind']}{' (dismissed)' * each['dismissed']}: {each['message']}" for each in document["findings"]
        ]
        figures = figures_in(document)
        _print_pack(name, *figures, findings + wording.unjudged(*figures))
    _print_ending(band_in(answer["bank"]), len(packs))
    return 0


def _over_log(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config, live=False)
    if not config.batteries:
        raise UserError(f"{arguments.config}: has no batteries, so there is no health to estimate.")
    if arguments.report:
        check_destination(arguments.report)
    # Rows that come too slowly for protection will do here.
    config = replace(config, batteries=tuple(replace(pack, stale_after=GAP) for pack in config.batteries))
    console = Console()
    with ExitStack() as stack:
        stack.callback(console.clear)
        log = stack.enter_context(open_log(arguments.log, config, console, _PACE))
        survey = Survey(config, log.signals)
        histories = {pack.name: History(pack) for pack in survey.packs} if arguments.report else {}
        for time, pack, estimate in survey.run(rows_of(log)):
            if arguments.json:
                console.clear()
                print(json.dumps(wording.line(time, pack.name, estimate)))
            if histories:
                histories[pack.name].add(time - survey.start, estimate)
    console.count_the_rest(arguments.log)
    log.clock.is_time_of_day |= not log.clock.moment(survey.start)  # weeks read better as days than as seconds
    if arguments.json:
        for pack in survey.packs:
            _note_unjudged(pack.name, wording.unjudged(pack.estimate(survey.end), pack.monitor.cells(), pack))
    else:
        _print_summary(survey, log.clock)
    if arguments.report:
        html = page(arguments.log, survey, histories, log.clock, console.notes)
        try:
            arguments.report.write_text(html, encoding="utf-8", errors="replace")
        except OSError as error:
            raise UserError(f"{arguments.report}: cannot be written: {error.strerror}.") from None
        console.note(f"The report is in {arguments.report}.")
    return 0


def _note_unjudged(pack: str, sentences: list[str]) -> None:
    """Beside the JSON, whose empty `findings` would otherwise pass for a clean bill of health."""
    for sentence in sentences:
        print(f"{pack}: {sentence}", file=sys.stderr)


def _print_summary(survey: Survey, clock: Clock) -> None:
    for pack in survey.packs:
        findings = [f"{wording.when(episode, clock)}: {episode.finding.message}" for episode in pack.episodes]
        figures = pack.estimate(survey.end), pack.monitor.cells()
        _print_pack(f"{pack.name}, at the end of the log", *figures, findings + wording.unjudged(*figures, pack))
    _print_ending(bank_soc([pack.estimate(survey.end) for pack in survey.packs]), len(survey.packs))


def _print_ending(bank: Band | None, packs: int) -> None:
    if packs > 1:
        print(f"The bank's state of charge: {wording.band(bank)}.")
    print(wording.CAUTION)


def _print_pack(heading: str, estimate: Estimate, cells: CellsEstimate, findings: list[str]) -> None:
    facts = wording.facts(estimate, cells)
    width = max(map(len, facts))
    print(f"{heading}:", *(f"  {name:<{width}}  {facts[name]}" for name in facts), sep="\n")
    if rows := wording.cell_rows(estimate, cells):
        print()
        for row in (wording.CELL_HEADINGS, *rows):
            print(
                "", *(text.rjust(len(title)) for text, title in zip(row, wording.CELL_HEADINGS, strict=True)), sep="  "
            )
    print("", *(f"  {finding}" for finding in findings or ["No findings."]), "", sep="\n")

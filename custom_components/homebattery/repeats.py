"""Tells a finding that a restarted agent has merely found again from one that is news."""

from .event_inbox import AgentEvent
from .link import AgentLink


class Repeats:
    """Remembers the trips that have not ended, of the agent's present run and of the one before it."""

    def __init__(self, link: AgentLink) -> None:
        self._link = link

    def marked(self, events: list[AgentEvent]) -> list[AgentEvent]:
        """The events, with each repeat as `routine`."""
        result = [event | {"routine": True} if "run" in event and self._note(event) else event for event in events]
        # What the agent has kept through its restart has no trip in this run.
        told, shown = self._link.memory.told, [_finding(reason)[:2] for reason in self._link.reasons]
        told.standing += [each for each in told.stood if each[:2] in shown and each not in told.standing]
        self._link.memory.async_save_told_soon()
        return result

    def _note(self, event: AgentEvent) -> bool:
        """Tells whether it is a repeat."""
        told, finding = self._link.memory.told, _finding(event)
        if event["run"] != told.run:
            told.run, told.stood, told.standing = event["run"], told.standing, []
        if event.get("event") == "heal":
            for findings in (told.stood, told.standing):
                findings[:] = [each for each in findings if each[:2] != finding[:2]]
        if event.get("event") != "trip" or event.get("level") == "critical" or event.get("check") == "startup":
            return False
        if finding not in told.standing:
            told.standing.append(finding)
        return bool(event.get("at_start")) and finding in told.stood


def _finding(event: AgentEvent) -> list[object]:
    """Against a threshold, the cell is only the one that leads at that moment."""
    return [event.get("check"), event.get("battery"), event.get("cell") if event.get("threshold") is None else None]

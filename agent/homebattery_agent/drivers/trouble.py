"""What is wrong with an output now, as opposed to the problems that its health has counted."""

from enum import Enum, auto
from typing import NamedTuple, Protocol, runtime_checkable

from homebattery_agent.support.text import Text, Value, sentences
from homebattery_agent.transports.device_thread import DeviceError


class TroubleKind(Enum):
    """How an output fails."""

    UNREACHABLE = auto()
    DISOBEYS = auto()
    DROPPED = auto()  # a contactor may have opened, and stays off until its sequence starts over


USUAL_ADVICE = Text("Check its power and its connection.")
UNREACHABLE, DISOBEYS, DROPPED = TroubleKind.UNREACHABLE, TroubleKind.DISOBEYS, TroubleKind.DROPPED


class Trouble(NamedTuple):
    """A lasting failure of an output. The words name it, end in what to do, and hold no secret."""

    kind: TroubleKind
    words: str

    @property
    def cause(self) -> Value:
        """The words without the output's name. Those that a restart has handed over are a plain string."""
        return self.words.values["cause"] if isinstance(self.words, Text) else self.words.partition(": ")[2]


@runtime_checkable
class Monitored(Protocol):
    """Any output, be it driven by Python or by the tick. Any thread may read its trouble."""

    @property
    def name(self) -> str: ...
    @property
    def trouble(self) -> Trouble | None: ...


class DisobeyedError(DeviceError):
    """The device answers, but does not do as it is told."""


def trouble_of(name: str, kind: TroubleKind, problem: str) -> Trouble:
    sentence = Text("{problem}.", problem=problem if isinstance(problem, Text) else problem.rstrip("."))
    cause = sentences(sentence, "" if ". " in problem else USUAL_ADVICE)
    return Trouble(kind, Text("Output {name}: {cause}", name=name, cause=cause))

"""What a kind of fault can do to an episode, and what it tells the referee."""

import re

from tests.cellar.chemistry import BOTH, CHARGE

# A rejected or contradictory value may be read this often before it is a fault.
CONFIRMING_READINGS = 3
CALIBRATION = 0.6  # V by which a sound BMS may misread its pack
CELLS = ("highest", "lowest")


class Fault:
    """By default the readings give everything away, the stated times hold, and no darkness is justified."""

    lasts = 60  # s from its start to the episode's end, beyond `readings` periods
    readings = 4
    longest_step = 1  # s
    refused_with = None  # words by which `check` may refuse the file instead

    def __init_subclass__(cls):
        cls.name = re.sub(r"(?<=.)(?=[A-Z])", "_", cls.__name__).lower()

    def __init__(self, rng):
        self.rng = rng
        self.direction = rng.choice(BOTH)
        self.variant = None
        self._done = set()

    def __str__(self):
        variant = "" if self.variant is None else f" ({self.variant})"
        return f"{self.name}{variant} on {self.pack.name} from {self.start} s: {self.__doc__.splitlines()[0]}"

    def enter(self, episode):
        self.episode, self.world, self.house = episode, episode.world, episode.house
        self.period, self.limits = self.house.period, self.house.chemistry.limits
        self.bms = self.rng.choice(self.world.bmses)
        self.pack = self.bms.pack
        self.start = self.period + self.rng.randrange(10, 20)
        self.stage()

    @property
    def end(self):
        return self.start + self.lasts + self.readings * self.period

    def once(self, now, after):
        """True at the first step that is this long after the start."""
        if now < self.start + after or after in self._done:
            return False
        self._done.add(after)
        return True

    def restart(self, now, after, down=4):
        agent = self.episode.agent
        if self.once(now, after) and agent.is_running:
            agent.stop()
        elif self.once(now, after + down) and not agent.is_running:
            agent.start(now)

    @property
    def cell_limit(self):
        return self.limits["cell_high" if self.direction == CHARGE else "cell_low"]

    # What it does.

    def furnish(self, house):
        """Changes the house to one in which it can happen."""

    def stage(self):
        """Sets the cells and the weather before the agent starts."""

    def act(self, now):
        """Changes the world, at each step."""

    def distort(self, now, pack, reading):
        """Changes a reading on its way to the agent."""

    # What the referee needs to know.

    def hides(self, now, pack, quantity):
        """Whether no reading so far could have given away an excursion of this quantity, or past this limit."""
        return False

    def extra_time(self, pack):
        """How much longer than stated the agent may take."""
        return 0

    def forbids(self, now, pack):
        """The directions that must be stopped, whatever the cells' state."""
        return ()

    def justifies_darkness(self, now):
        return False

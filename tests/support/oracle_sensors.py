"""The oracle's sensors: what is believed, for how long, and which of them are missed when they stop."""

from collections import namedtuple

REJECTIONS_FOR_A_FAULT = 3
TRIAL_SAMPLES = 4

# One end of a scale. Short of `conceivable`, a sample beyond `end` is believed at once after one that was `past` the
# lock, and from the second in a row after one that was `near` it.
End = namedtuple("End", "end conceivable near past", defaults=(None, None, None))


class Sensor:
    """One field of a pack. Its value stands until the next believable sample."""

    def __init__(self, low, high, lifetime, *, on_trial, is_cell=False):
        self.low, self.high, self.lifetime, self.is_cell = low, high, lifetime, is_cell
        self.value = self.time = self.too_high = None
        self.rejections = 0
        self.known = self.faulty = False
        # A field on trial is not missed. `run` holds the times of its samples since it was last unknown.
        self.on_trial, self.run = on_trial, []

    def sample(self, now, value, left=None):
        """`left` is what the other cells leave of the pack's voltage."""
        believed = self.low.end <= value <= self.high.end or self._has_run_off(value, left)
        self.too_high = value if not believed and self.high.end < value < (self.high.conceivable or 0) else None
        if believed:
            if self.on_trial:
                self.run = [*self.run, now] if self.known else [now]
                self.on_trial = len(self.run) < TRIAL_SAMPLES or now - self.run[0] <= self.lifetime
            self.value, self.time, self.rejections = value, now, 0
            self.known, self.faulty = True, False
        else:
            self.rejections += 1
            if self.rejections >= REJECTIONS_FOR_A_FAULT:
                self.known, self.faulty, self.on_trial = False, True, False

    def _has_run_off(self, value, left):
        def voltage_prefers_it_to(other):
            return left is not None and round(2 * abs(left - value), 6) < round(abs(left - other), 6)

        sign, side = (1, self.high) if value > self.high.end else (-1, self.low)
        if side.conceivable is None:
            return False
        if not sign * value < sign * side.conceivable:
            has_collapsed = self.known and sign < 0 and value > -self.high.end and self.value < side.past
            return has_collapsed and voltage_prefers_it_to(side.near)
        if self.too_high is not None and value > round(1.1 * self.too_high, 6):
            return True
        if not self.known:
            after_silence = self.time is not None and self.rejections > 0 and not self.faulty
            moves_up_there = sign > 0 and self.too_high not in (None, value)
            return after_silence and (voltage_prefers_it_to(side.near) if self.is_cell else moves_up_there)
        last = sign * self.value
        is_near = last > sign * side.near or voltage_prefers_it_to(self.value)
        return last > sign * side.past or (self.rejections > 0 and is_near)

"""A small Kalman filter whose steps touch only the states that they name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

Weights = Sequence[tuple[int, float]]  # a weighted sum of states, each by its place
FREEDOM = 8  # of the Student's t that forgives a wild measurement


class Guess(NamedTuple):
    """One of the evenly spaced values that the argument of a curve may have."""

    distance: float  # from the argument's mean
    surprise: float  # of the measurement, if it had this value
    variance: float  # of the curve, up to the next guesses


@dataclass
class Kalman:
    """The means of some states, and their covariance."""

    mean: list[float]
    covariance: list[list[float]]

    @classmethod
    def of(cls, priors: Sequence[tuple[float, float]]) -> "Kalman":
        """From each state's mean and standard deviation."""
        places = range(len(priors))
        return cls([mean for mean, _ in priors], [[priors[i][1] ** 2 * (i == j) for j in places] for i in places])

    def deviation(self, state: int) -> float:
        return math.sqrt(max(0.0, self.covariance[state][state]))

    def blur(self, state: int, variance: float) -> None:
        self.covariance[state][state] += variance

    def transform(self, state: int, weights: Weights) -> None:
        """The state becomes the weighted sum."""
        row = self._covariance_with(weights)
        row[state] = _sum(row, weights)
        self.mean[state] = _sum(self.mean, weights)
        self.covariance[state] = row
        for other, value in zip(self.covariance, row, strict=True):
            other[state] = value

    def observe(self, weights: Weights, surprise: float, variance: float) -> None:
        """The weighted sum was measured `surprise` above its mean."""
        shared = self._covariance_with(weights)
        total = variance + _sum(shared, weights)
        # Scaled alike on both sides, so that rounding keeps the matrix symmetric.
        scale = 1 / math.sqrt(total)
        gains, surprise = [each * scale for each in shared], surprise * scale
        self.mean = [mean + gain * surprise for mean, gain in zip(self.mean, gains, strict=True)]
        places = range(len(gains))
        self.covariance = [
            [row[place] - gain * gains[place] for place in places]
            for row, gain in zip(self.covariance, gains, strict=True)
        ]

    def observe_curve(
        self, argument: Weights, argument_variance: float, rest: Weights, variance: float, guesses: Sequence[Guess]
    ) -> None:
        """A curve of one weighted sum was measured, plus another. For an argument too unsure to have one slope.

        Each guess is weighed by Bayes' rule, and the states take the mean and the covariance of the result.
        """
        with_argument, with_rest = self._covariance_with(argument), self._covariance_with(rest)
        spread = argument_variance + _sum(with_argument, argument)
        tilt = _sum(with_rest, argument) / spread  # the part of the rest that goes with the argument
        total = variance + _sum(with_rest, rest) - tilt**2 * spread
        weighed = []
        for distance, surprise, blur in guesses:
            miss, scatter = surprise - tilt * distance, total + blur
            likelihood = (1 + miss**2 / scatter / FREEDOM) ** (-(FREEDOM + 1) / 2) / math.sqrt(scatter)
            believed = miss * total / (scatter + miss**2 / (FREEDOM + 1))
            weighed.append((likelihood * math.exp(-(distance**2) / spread / 2), distance, believed))
        x, y, xx, xy, yy = _moments(weighed)
        xx, yy = xx - spread, yy - total
        gains = [(a / spread, (b - tilt * a) / total) for a, b in zip(with_argument, with_rest, strict=True)]
        self.mean = [mean + a * x + b * y for mean, (a, b) in zip(self.mean, gains, strict=True)]
        self.covariance = [
            [old + a * c * xx + (a * d + b * c) * xy + b * d * yy for old, (c, d) in zip(row, gains, strict=True)]
            for row, (a, b) in zip(self.covariance, gains, strict=True)
        ]

    def _covariance_with(self, weights: Weights) -> list[float]:
        result = []
        for row in self.covariance:
            total = 0.0
            for place, weight in weights:
                total += row[place] * weight
            result.append(total)
        return result


def _sum(values: Sequence[float], weights: Weights) -> float:
    total = 0.0
    for place, weight in weights:
        total += values[place] * weight
    return total


def _moments(points: Sequence[tuple[float, float, float]]) -> tuple[float, float, float, float, float]:
    """Of points (weight, x, y): the two means, and the covariances xx, xy and yy."""
    total = sum(weight for weight, _, _ in points)
    mean_x = sum(weight * x for weight, x, _ in points) / total
    mean_y = sum(weight * y for weight, _, y in points) / total
    xx = xy = yy = 0.0
    for weight, x, y in points:
        xx += weight * (x - mean_x) ** 2
        xy += weight * (x - mean_x) * (y - mean_y)
        yy += weight * (y - mean_y) ** 2
    return mean_x, mean_y, xx / total, xy / total, yy / total

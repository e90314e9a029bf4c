"""Slider ranges: the file's, widened or made logarithmic where a preset's value needs it."""

import math
from typing import NamedTuple

from .definition import Parameter


class SliderRange(NamedTuple):
    low: float
    high: float
    logarithmic: bool

    def stops(self) -> list[float]:
        """About a hundred round values from one end to the other."""
        if self.logarithmic:
            decades = range(
                math.floor(math.log10(self.high)) - 12, math.ceil(math.log10(self.high))
            )
            inner = [float(f"{m}e{e}") for e in decades for m in (1, 1.5, 2, 3, 4, 5, 6, 8)]
            inner = [value for value in inner if value >= self.low]
            return [0.0, *(value for value in inner if value < self.high), self.high]
        count = math.ceil(self.high / self.step)
        inner = [float(f"{k * self.step:.12g}") for k in range(int(self.low / self.step), count)]
        return [self.low, *(value for value in inner if self.low < value < self.high), self.high]

    @property
    def step(self) -> float:
        rough = (self.high - self.low) / 100
        unit = 10.0 ** math.floor(math.log10(rough) + 1e-9)
        return unit * (5 if rough >= 4.99 * unit else 1)


def slider_range(parameter: Parameter, preset_value: float) -> SliderRange:
    low, high = parameter.range
    if preset_value > high:
        high = min(float(f"{3 * preset_value:.1g}"), parameter.maximum)
    if 0 < preset_value < high / 500:
        return SliderRange(preset_value / 10, high, logarithmic=True)
    return SliderRange(min(low, preset_value), high, logarithmic=False)

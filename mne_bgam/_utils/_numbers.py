"""Times, probabilities and shares as they are written for people."""

import math

from ._types import Array


def milliseconds(seconds: float, digits: int = 1) -> str:
    """Write a time, by default to a tenth of a millisecond."""
    return f"{round(1e3 * seconds, digits) + 0.0:.1f}".removesuffix(".0")


def digits_of(times: Array) -> int:
    """Give the decimals of a millisecond that a sampling rate can tell apart."""
    return int(len(times) > 1 and times[1] - times[0] < 0.999e-3)


def probability_text(probability: float) -> str:
    """Write a probability, which rounding must not turn into a certainty."""
    text = f"{probability:.3f}"
    return {"0.000": "< 0.001", "1.000": "> 0.999"}.get(text, text)


def percent(share: float) -> str:
    """Write a share with two significant digits."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def width_text(width: float, digits: int) -> str:
    """Write the width of an interval, which may be open or may not exist."""
    if math.isfinite(width):
        return f"{milliseconds(width, digits)} ms"
    return "open" if width > 0 else "none"

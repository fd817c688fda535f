"""Notes on who has an effect."""

from collections.abc import Sequence

from .._utils._checks import listing
from ._note import remark, warning


@warning
def no_cluster(sign: int, peak: float) -> str:
    return (
        "The group has no cluster there, so its strongest deviation was looked for in "
        f"each participant: a {'positive' if sign > 0 else 'negative'} wave that peaks "
        f"at {1e3 * peak:.0f} ms. The probabilities allow for its being noise. Name "
        "the expected wave with tmin, tmax and sign."
    )


@warning
def not_tested(names: Sequence[str], reason: str) -> str:
    return (
        f"{listing(names)} could not be tested, and so "
        f"{'have' if names[1:] else 'has'} no result. For {names[0]!r}: {reason}"
    )


@warning
def about_some(names: Sequence[str], first_text: str) -> str:
    others = f" There is such a note on {listing(names[1:])} too." * bool(names[1:])
    return f"For {names[0]!r}: {first_text}{others}"


@remark
def lower_bound() -> str:
    return (
        "This is the share who would be significant with as many trials. It is a lower "
        "bound on the share who have the effect, and far too low if people have few "
        "trials."
    )


@remark
def rests_on_the_others(count: int, n: int) -> str:
    return (
        f"For {count} of {n} participants, P(effect) is above 0.5 mostly because the "
        "others have the wave. Their own data say little, so they get no onset. For a "
        "claim about one person, read their Bayes factor."
    )


@warning
def not_counted(names: Sequence[str]) -> str:
    return (
        f"Not counted, for lack of data in the window or of trials enough for any "
        f"cluster: {listing(names)}."
    )


@warning
def start_unseen() -> str:
    return (
        "The group's cluster is already there at the start of the window, so nobody "
        "gets an onset. Fit from an earlier time."
    )

"""The explorers to which the page of published results points."""

from html import escape
from typing import NamedTuple
from urllib.parse import urlencode


class Link(NamedTuple):
    """An explorer, with the settings at which it should open."""

    chapter: str
    explorer: str
    settings: dict[str, float | str] | None = None

    def html(self) -> str:
        """As HTML, because the explorer's anchor appears only in the browser, where Sphinx cannot see it."""
        query = urlencode({f"{self.explorer}.{name}": value for name, value in (self.settings or {}).items()})
        address = f"../notebooks/{self.chapter}.html{'?' if query else ''}{query}#explorer-{self.explorer}"
        return f'<a href="{escape(address)}">Explore in our chapter {int(self.chapter[:2])}</a>'


KALMAN = Link("01-the-kalman-filter", "nile")
PAIGE = Link("05-paige-and-smoothing", "two_ends")
HYPERBOLIC = Link("06-fast-arrays", "clearing_a_row")
FAST_DRIFT = Link("06-fast-arrays", "never_recovers")
STRUCTURED = Link("07-structured-time-variation", "right_psi")

DESCRIPTOR_ARRAY = Link("08-descriptor-systems", "tank_rotations")
NO_INFORMATION = Link("08-descriptor-systems", "no_information")
ROBUST_COST = Link("09-robust-filtering", "min_max")
TERRA_BITS = Link("09-robust-filtering", "table_one")
ANDRADE_BITS = Link("10-eight-fast-arrays", "andrade_experiment")
EIGHT_ARRAYS = Link("10-eight-fast-arrays", "eight_arrays")

JUMP_BITS = Link("12-arrays-for-jump-systems", "sixteen_bits")
JUMP_RESCALED = Link("12-arrays-for-jump-systems", "sixteen_bits", {"scale": 100})
JUMP_PAIGE = Link("12-arrays-for-jump-systems", "frozen_or_not")
JUMP_PSI = Link("12-arrays-for-jump-systems", "moving_frame")
JUMP_FACTOR = Link("12-arrays-for-jump-systems", "width_of_L")

MU_DIVERGES = Link("13-the-trust-region-filter", "conditioned", {"mu": 5})
BALL = Link("13-the-trust-region-filter", "ball")
HESSIAN = Link("13-the-trust-region-filter", "hessian")
KNOBS = Link("13-the-trust-region-filter", "knobs")
MU_TEN = Link("13-the-trust-region-filter", "knobs", {"mu": 10})
MU_TWENTY = Link("13-the-trust-region-filter", "knobs", {"mu": 20})
ROLL = Link("14-tracking-in-video", "contest", {"name": "roll"})
WALK = Link("14-tracking-in-video", "contest", {"name": "walk"})
NORMS = Link("15-h-infinity", "two_norms")
HINF = Link("15-h-infinity", "ceiling", {"gamma": 1.25})
HINF_SHIFTED = Link("15-h-infinity", "restored", {"gamma": 0.2, "mu": 0})
HINF_BOUND = Link("15-h-infinity", "restored")

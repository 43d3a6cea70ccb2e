"""Everything that the four steps produce, before it is laid out as tables."""

from collections.abc import Mapping
from dataclasses import dataclass

from prevoyance.base.arrays import FloatArray
from prevoyance.zoning.benefit import BenefitModel
from prevoyance.zoning.maps import RiskMap
from prevoyance.zoning.preparation import ZoningInputs
from prevoyance.zoning.refit import Refit
from prevoyance.zoning.residuals import Part
from prevoyance.zoning.settings import Method
from prevoyance.zoning.smoothing import SmoothedRatio


@dataclass(frozen=True)
class ZoningFit:
    """Mappings are keyed by benefit first; `maps` also holds the all-benefit zoning."""

    inputs: ZoningInputs
    exposure: FloatArray
    """By area, over all rows."""
    models: Mapping[str, BenefitModel]
    smoothed: Mapping[tuple[str, Method, Part], SmoothedRatio]
    maps: Mapping[tuple[str, Method], RiskMap]
    refits: Mapping[str, Refit]

    @property
    def method(self) -> Method:
        """The smoother that gives the tariff."""
        return self.inputs.settings.methods[0]

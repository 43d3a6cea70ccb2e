"""Geographic zones for health pricing (zonier): GLMs, spatial smoothing, zones and a held-out comparison."""

from prevoyance.zoning.distance import smooth_by_distance
from prevoyance.zoning.geography import build_map
from prevoyance.zoning.gibbs import smooth_by_gibbs
from prevoyance.zoning.grouping import group_into_zones
from prevoyance.zoning.laplace import smooth_by_laplace
from prevoyance.zoning.settings import ZoningSettings
from prevoyance.zoning.study import Zoning, zone_portfolio

__all__ = [
    "Zoning",
    "ZoningSettings",
    "build_map",
    "group_into_zones",
    "smooth_by_distance",
    "smooth_by_gibbs",
    "smooth_by_laplace",
    "zone_portfolio",
]

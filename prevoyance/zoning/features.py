"""Area features: gathered by area, completed, and summed up by principal components."""

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.zoning import warnings
from prevoyance.zoning.factors import even_out
from prevoyance.zoning.geography import AreaMap, departements
from prevoyance.zoning.settings import ZoningSettings


def complete_features(
    area_map: AreaMap,
    areas: pd.DataFrame,
    by_departement: pd.DataFrame | None,
    settings: ZoningSettings,
    exposure: FloatArray,
) -> tuple[pd.DataFrame, list[Notice]]:
    """One row for each area of the map. A gap takes its département's median, or else the map's."""
    departement = departements(area_map.codes)
    features = pd.DataFrame(index=range(area_map.size))
    for name in settings.area_features:
        features[name] = _numeric(areas, name, "areas").reset_index(drop=True)
    if settings.departements:
        if by_departement is None:
            raise DataError("The settings name features by département, but their table was not given.")
        codes = pd.Index(by_departement[settings.departements.code].astype(str).str.upper().str.zfill(2))
        if codes.has_duplicates:
            raise DataError(
                f"The département {codes[codes.duplicated()][0]} is listed twice. Keep one row of it."
            )
        for name in settings.departements.features:
            values = _numeric(by_departement, name, "The table of départements").set_axis(codes)
            features[name] = values.reindex(departement).to_numpy()
    found = []
    for name in features:
        values = features[name]
        if (is_blank := values.isna().to_numpy()).all():
            raise DataError(f"The area feature `{name}` has a value for no area. Check its column and codes.")
        if (is_gap := is_blank & area_map.is_listed).any():
            found.append(warnings.missing_feature(name, area_map, is_gap, exposure))
        local = values.groupby(departement.to_numpy()).transform("median")
        features[name] = values.fillna(local).fillna(values.median())
    return features, found


def principal_components(features: pd.DataFrame) -> pd.DataFrame:
    """Each feature's correlation with each axis of the standardised features, and the axis's share of variance."""
    from sklearn.decomposition import PCA

    scaled = pd.DataFrame({name: even_out(features[name].to_numpy()) for name in features})
    scaled = scaled.loc[:, scaled.nunique() > 1]
    rows = []
    if scaled.shape[1] > 1:
        pca = PCA(svd_solver="full").fit((scaled - scaled.mean()) / scaled.std())
        # Two features always weigh the same on an axis, and rounding would choose the one that gives it its sign.
        axes = pca.components_.T
        leading = (np.abs(axes) > np.abs(axes).max(axis=0) - 1e-9).argmax(axis=0)
        axes = axes * np.sign(axes[leading, np.arange(len(leading))])
        loadings = np.clip(axes * np.sqrt(pca.explained_variance_), -1, 1)
        rows = [
            (name, axis + 1, loadings[k, axis], share)
            for k, name in enumerate(scaled)
            for axis, share in enumerate(pca.explained_variance_ratio_)
        ]
    return pd.DataFrame(rows, columns=["feature", "axis", "correlation", "variance_share"])


def _numeric(frame: pd.DataFrame, name: str, source: str) -> pd.Series:
    if name not in frame:
        raise DataError(f"{source} has no column `{name}`. Add it, or remove it from the area features.")
    values = pd.to_numeric(frame[name], errors="coerce").astype(float)
    if (is_bad := frame[name].notna() & ~np.isfinite(values)).any():
        raise DataError(
            f"{source}: the area feature `{name}` holds `{frame[name][is_bad].iloc[0]}`, which is not a number. "
            "Area features are numbers; leave unknown values blank."
        )
    return values

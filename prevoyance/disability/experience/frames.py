"""Graduated laws laid out as published tables."""

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.disability.experience.laws import PASSAGE, Law


def incapacity_table(law: Law) -> pd.DataFrame:
    """(age, duration, value): still in incapacity after 0 to 36 months, of 10,000 entrants."""
    return _long(law.cells.ages, value=law.staying())


def passage_table(law: Law) -> pd.DataFrame:
    """(age, duration, value): passages between months k and k + 1, for k from 0 to 35, of 10,000 entrants."""
    return _long(law.cells.ages, value=law.passage())


def invalidity_table(law: Law) -> pd.DataFrame:
    """(age, duration, value): still in invalidity after whole years, of 10,000 entrants, up to the end age."""
    return _to_end_age(_long(law.cells.ages, value=law.staying()), law, 0)


def segment_table(law: Law) -> pd.DataFrame:
    """Staying and passage in one frame, with the weight of the segment's own data in the month that follows."""
    following = {"passage": law.passage(), "weight": law.weight[0], "passage_weight": law.weight[PASSAGE]}
    return _long(law.cells.ages, staying=law.staying(), **{k: _padded(v) for k, v in following.items()})


def segment_invalidity_table(law: Law) -> pd.DataFrame:
    """Staying in invalidity, with the weight of the segment's own data in the year that follows."""
    return _to_end_age(_long(law.cells.ages, staying=law.staying(), weight=_padded(law.weight[0])), law, 0)


def rates_table(law: Law, has_reference: bool) -> pd.DataFrame:
    """Each cell's way from exits and exposure to the rate in the table, for the exits that have a rate."""
    cells, rate, frames = law.cells, law.rate, []
    exposure = np.where(cells.exposure > 0, cells.exposure, np.nan)
    ceiling = np.append(np.full(cells.clock.periods - 1, np.inf), 1 if cells.clock.ends_in_spike else np.inf)
    for position, (name, surface) in enumerate(zip(cells.clock.exits, law.surfaces, strict=True)):
        if not rate[position].any() and position > PASSAGE:
            continue
        graduated = law.graduated[position]
        # Month 36 is rescaled so that its exits add up; its bounds move with it.
        scale = np.divide(graduated, surface.rate, out=np.ones_like(graduated), where=surface.rate > 0)
        frame = _long(
            cells.ages,
            events=cells.events[position].astype(np.int64),
            exposure=cells.exposure,
            crude_rate=cells.events[position] / exposure,
            graduated_rate=graduated,
            lower=np.minimum(surface.lower * scale, ceiling),
            upper=np.minimum(surface.upper * scale, ceiling),
            reference_rate=law.prior[position] if has_reference else np.full_like(graduated, np.nan),
            weight=law.weight[position],
            rate=rate[position],
        )
        frames.append((frame if cells.clock.ends_in_spike else _to_end_age(frame, law, 1)).assign(exit=name))
    return pd.concat(frames, ignore_index=True)


def smoother_tables(law: Law) -> list[pd.DataFrame]:
    """The parameters and scores of each smoother tried, for the exits that were graduated."""
    named = zip(law.cells.clock.exits, law.surfaces, strict=True)
    return [surface.scores.assign(exit=name) for name, surface in named if surface.scores is not None]


def _long(ages: IntArray, **grids: np.ndarray) -> pd.DataFrame:
    age, duration = np.meshgrid(ages, np.arange(next(iter(grids.values())).shape[1]), indexing="ij")
    columns = {"age": age, "duration": duration, **grids}
    return pd.DataFrame({name: grid.ravel() for name, grid in columns.items()})


def _padded(grid: FloatArray) -> FloatArray:
    return np.pad(grid, ((0, 0), (0, 1)), constant_values=np.nan)


def _to_end_age(frame: pd.DataFrame, law: Law, margin: int) -> pd.DataFrame:
    end_age = law.cells.ages[-1] + 1
    return frame[frame["age"] + frame["duration"] + margin <= end_age].reset_index(drop=True)

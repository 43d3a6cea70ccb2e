import pytest

from prevoyance.base.errors import DataError
from prevoyance.zoning.outlines import outline_rings

RING = [[2, 46], [3, 46], [3, 47], [2, 46]]


def collection(coordinates, kind="Polygon", **properties):
    feature = {"properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
    return {"features": [{"geometry": None}, feature]}


def test_every_part_of_a_commune_is_kept_under_its_padded_code():
    rings = outline_rings(collection([[RING, RING], [RING]], "MultiPolygon", INSEE_COM=1001), None, "f")
    assert rings.groupby(["code", "ring"]).size().to_dict() == {("01001", 0): 4, ("01001", 1): 4}


@pytest.mark.parametrize(
    ("document", "code", "message"),
    [
        ([], None, "not a GeoJSON FeatureCollection"),
        (collection([2, 46], "Point"), None, "holds no polygon"),
        (collection([[1, 2]]), None, "feature 2 is not a valid polygon"),
        (collection([[[652_000, 6_862_000]]]), None, "not in degrees"),
        (collection([RING], insee="01001"), "inse", "Did you mean `insee`"),
    ],
)
def test_unusable_outlines_are_refused(document, code, message):
    with pytest.raises(DataError, match=message):
        outline_rings(document, code, "f")

import pytest
from pydantic import ValidationError

from prevoyance.zoning import ZoningSettings


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"benefits": {"all": {"count": "n"}}}, "names the sum"),
        ({"benefits": {"a": {}}}, "name the column"),
        ({"benefits": {"a": {"amount": "x", "model": "frequency_severity"}}}, "needs `count`"),
        ({"benefits": {"a": {"count": "n"}, "b": {"amount": "x"}}}, "cannot be summed"),
        ({"zones": 20, "minimum_zone_share": 0.1}, "20 zones cannot each hold 10%"),
        ({"factors": ["x"], "area_features": ["x"]}, "listed twice"),
        ({"factors": ["current_zone"]}, "uses it itself"),
        ({"rating": {"age": {"curve": "spline"}}}, "Add `age` to `factors`"),
        ({"adjacency": {"engin": "gibbs"}}, "Did you mean `engine`"),
    ],
)
def test_contradictions_are_named(given, message):
    with pytest.raises(ValidationError, match=message):
        ZoningSettings.model_validate({"benefits": {"a": {"count": "n"}}, **given})

from datetime import UTC, date, datetime

import pytest
import yaml

from prevoyance.base.closing import ScheduleSettings
from prevoyance.flows.orchestration import month_end_before
from tests.support import ROOT


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        (datetime(2026, 1, 5, 5, tzinfo=UTC), date(2025, 12, 31)),
        (datetime(2024, 3, 31, 12, tzinfo=UTC), date(2024, 2, 29)),
        (datetime(2026, 6, 30, 22, 30, tzinfo=UTC), date(2026, 6, 30)),  # already 1 July in Paris
    ],
)
def test_the_monthly_run_values_the_month_end_before_its_scheduled_time(moment, expected):
    assert month_end_before(moment, "Europe/Paris") == expected


def test_the_deployment_file_has_the_default_schedule():
    monthly, year_end = yaml.safe_load((ROOT / "deployments" / "prefect.yaml").read_text())["deployments"]
    default = ScheduleSettings()
    assert monthly["schedules"] == [{"cron": default.cron, "timezone": default.timezone}]
    assert "schedules" not in year_end

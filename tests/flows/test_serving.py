"""`prevoyance serve` for real: stopped, doubled, cut off from its server, and telling the team."""

import signal
import sqlite3
import sys
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import psutil
import pytest
from filelock import FileLock

from prevoyance import DataError, SettingsError
from prevoyance.flows.serving.served import Served
from prevoyance.warehouse import Warehouse
from tests.flows.servers import Api, Line, assert_two_deployments, mailbox, webhook, webhook_block
from tests.support import (
    attempts_to_leave,
    command,
    free_port,
    guarded,
    is_listening,
    service,
    small_insurer,
    wait_for,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
MARCH = datetime(2025, 3, 5, 5, tzinfo=UTC)


@contextmanager
def serving(path, folder, *options, **variables):
    """A `serve` that has started; `said` is what it has printed."""
    arguments = [sys.executable, "-m", "prevoyance", "serve", path, "--workers", 0, *options]
    log = path.parent / "serve" / "service.log"
    log.unlink(missing_ok=True)
    with service(
        arguments, guarded(folder, PREFECT_RUNNER_POLL_FREQUENCY=1, **variables), log.parent
    ) as process:

        def says(words):
            wait_for(lambda: words in log.read_text() or process.poll() is not None, f"`{words}`")
            assert words in log.read_text()

        yield SimpleNamespace(process=process, says=says, said=log.read_text)
    assert "Traceback" not in log.read_text()


def held(path):
    """While this is held, a run waits as it opens the warehouse."""
    return FileLock(path.parent / "warehouse" / "work" / "warehouse.busy")


@pytest.mark.slow
def test_serve_needs_no_set_up_and_runs_an_interrupted_month_when_it_is_back(tmp_path):
    path, port = small_insurer(tmp_path / "project"), free_port()
    api, warehouse = Api(port), Warehouse(path.parent / "warehouse")
    with held(path):
        with serving(path, tmp_path, "--port", port) as first:
            first.says("Serving closing.toml")
            deployments = api.deployments()
            assert_two_deployments(deployments)
            assert len(api.post("/flow_runs/filter")) == 12  # at once: it may be stopped at once
            assert api.client.get("/collections/views/aggregate-worker-metadata").status_code == 200
            month = api.start(deployments["monthly"], MARCH)
            wait_for(lambda: api.state(month)["type"] == "RUNNING", "the month")
            twin = command("serve", path, "--port", free_port(), environment=guarded(tmp_path), cwd=tmp_path)
            assert (twin.status, "already being served" in twin.err) == (2, True)
            first.process.terminate()
            assert first.process.wait(120) == 0
            first.says("monthly-run/monthly as of 2025-02-28 was interrupted, and is still to run")
        for stop in (signal.SIGINT, signal.SIGKILL):  # Ctrl-C, then a power cut: both reach every process
            with serving(path, tmp_path, "--port", port) as again:
                again.says("as of 2025-02-28 runs again now")
                wait_for(lambda: api.state(month)["type"] == "RUNNING", "the month")
                for member in [again.process, *again.process.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.send_signal(stop)
                again.process.wait(120)
    with serving(path, tmp_path, "--port", port) as last:
        last.says("as of 2025-02-28 is published")
        assert [run.as_of for run in warehouse.runs()] == [date(2025, 2, 28)]
        api.start(deployments["year-end"], year=2025, workers=1)
        last.says("year-end-closing/year-end for 2025 is published")
        (server,) = (child for child in last.process.children() if is_listening(child, port))
        server.kill()
        last.says("The local Prefect server has ended")
        assert last.process.wait(120) == 1
    assert warehouse.open("closing-2025").as_of == date(2025, 12, 31)
    assert [found.parts[-4] for found in tmp_path.rglob("prefect.db")] == ["state"]
    assert attempts_to_leave(tmp_path) == ""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A server that outlives each `serve`."""
    folder, port = tmp_path_factory.mktemp("site"), free_port()
    arguments = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
    quick = {
        "PREFECT_SERVER_SERVICES_LATE_RUNS_LOOP_SECONDS": 1,
        "PREFECT_SERVER_EVENTS_PROACTIVE_GRANULARITY": "PT1S",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": 1,
        "GUARD_HOSTNAME": "localhost",
    }
    with service(arguments, guarded(folder, **quick), folder / "server") as server:
        wait_for(lambda: is_listening(server, port), "the server")
        yield SimpleNamespace(folder=folder, port=port, api=Api(port), url=f"http://127.0.0.1:{port}/api")
    assert attempts_to_leave(folder) == ""


@pytest.fixture
def client(site):
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: site.url}), get_client(sync_client=True) as client:
        yield client
        for deployment in client.read_deployments():
            client.delete_deployment(deployment.id)


def register(client, path, warehouse=None):
    from prefect.runner import Runner
    from prefect.schedules import Cron

    from prevoyance.flows.request import Request
    from prevoyance.flows.serving import deployments

    return deployments.register(client, Runner(), Request(path, warehouse), Cron("0 6 5 * *"))


@pytest.mark.slow
def test_two_that_start_together_each_serve_their_own_file_through_an_outage(site, client, tmp_path):
    paths = [small_insurer(tmp_path / name) for name in ("north", "south")]
    with ExitStack() as stack:
        line = stack.enter_context(Line(site.port))
        url = f"http://127.0.0.1:{line.port}/api"
        both = [stack.enter_context(serving(path, site.folder, PREFECT_API_URL=url)) for path in paths]
        for one in both:
            one.says("Serving closing.toml")
        found = {entry["name"]: entry for entry in site.api.post("/deployments/filter")}
        first = [str(path) for path in paths].index(found["monthly"]["parameters"]["closing_file"])
        second, name = both[1 - first], Served(paths[1 - first], paths[1 - first].parent / "warehouse").name
        assert set(found) == {"monthly", "year-end", f"monthly-{name}", f"year-end-{name}"}
        second.says(f"belong to {paths[first]}")

        line.cut()
        second.says("does not answer")
        site.api.start(found[f"monthly-{name}"], MARCH)
        line.mend()
        second.says(f"monthly-run/monthly-{name} as of 2025-02-28 is published")
        assert Warehouse(paths[first].parent / "warehouse").runs() == []

        client.delete_deployment(found["monthly"]["id"])
        both[first].says("was deleted or replaced")


@pytest.mark.slow
def test_the_plain_names_stay_with_one_service_whatever_the_order_of_starts(client, tmp_path):
    def name(*arguments):
        return register(client, *arguments)[0].name.removeprefix("monthly-run/")

    north, south = (small_insurer(tmp_path / folder, lives=50) for folder in ("north", "south"))
    assert name(north) == "monthly"
    assert (second := name(south)).startswith("monthly-south-")
    assert (name(south), name(north)) == (second, "monthly")
    assert name(north, tmp_path / "trial") != "monthly"

    with Served(north, north.parent / "warehouse").alone():
        assert name(north.with_name("health.toml")) != "monthly"
    assert name(north.rename(north.with_name("2026.toml"))) == "monthly"
    assert name(north.parent.rename(tmp_path / "moved") / "2026.toml") == "monthly"


@pytest.mark.slow
def test_the_team_is_told_of_a_missed_a_refused_and_a_cancelled_month(site, client, tmp_path):
    api = site.api
    with webhook() as (port, received):
        schedule = f'[reserves]\n[schedule]\nretries = 0\nnotify = "{webhook_block(port, "team")}"'
        path = small_insurer(tmp_path, schedule, rejected=50)

        def is_told(words):
            wait_for(lambda: any(one["subject"].endswith(words) for one in received), f"`{words}`")

        with serving(path, site.folder, PREFECT_API_URL=site.url) as first:
            first.says("is told to custom-webhook/team")
        monthly = api.deployments()["monthly"]
        missed = api.start(monthly, MARCH)
        is_told("monthly-run/monthly did not start on time")

        with serving(path, site.folder, PREFECT_API_URL=site.url) as second:
            second.says("as of 2025-02-28 failed: RefusedError")
            is_told("was refused")
            with held(path):
                cancelled = api.start(monthly, as_of="2025-04-30")
                wait_for(lambda: api.state(cancelled)["type"] == "RUNNING", "the month")
                api.post(f"/flow_runs/{cancelled}/set_state", state={"type": "CANCELLING"})
                second.says("as of 2025-04-30 was cancelled.")
            is_told("was cancelled")
            assert "runs again" not in second.said() and "could not be sent" not in second.said()

    refusal = next(one["body"] for one in received if "refused" in one["body"])
    assert refusal == (
        "monthly-run/monthly was refused. It was due on 2025-03-05 05:00 UTC. "
        f"Details: http://127.0.0.1:{site.port}/runs/flow-run/{missed}"
    )


@pytest.mark.slow
def test_a_wrong_block_is_refused_and_a_lost_notification_is_told(client, tmp_path, capsys, monkeypatch):
    from prefect.blocks.system import Secret
    from prefect.states import Failed

    from prevoyance.flows.serving import notifications

    Secret(value="word").save("word")
    for slug, words in (
        ("team", "as type/name"),
        ("custom-webhook/x", "no block"),
        ("secret/word", "not a notif"),
    ):
        with pytest.raises(SettingsError, match=words):
            notifications.find_block(client, slug)

    monthly, _ = register(client, small_insurer(tmp_path, lives=50))
    with webhook() as (port, _):
        block = notifications.find_block(client, webhook_block(port, "gone"))
    notifications.set_notifications(client, monthly.name, block, "en")
    undelivered = notifications.Undelivered(client, monthly.name)

    monkeypatch.setattr(notifications, "PATIENCE", timedelta(seconds=1))
    client.create_flow_run_from_deployment(monthly.id, state=Failed())

    def is_told():
        undelivered.tell()
        return "could not be sent" in capsys.readouterr().err

    assert wait_for(is_told, "the line")


@pytest.mark.slow
def test_a_failure_and_a_silence_are_mailed_without_the_errors_words(site, client, tmp_path, monkeypatch):
    from prefect.blocks.notifications import SlackWebhook
    from prefect.states import Failed, Running

    from prevoyance.flows.serving import notifications

    monkeypatch.setattr(notifications, "SILENCE", timedelta(seconds=10))
    monthly, _ = register(client, small_insurer(tmp_path, lives=50))
    with mailbox() as (port, received):
        address = f"mailto://127.0.0.1:{port}?from=closing@example.org&to=team@example.org"
        SlackWebhook(url=address).save("mail")
        block = notifications.find_block(client, "slack-webhook/mail")
        notifications.set_notifications(client, monthly.name, block, "fr")
        failed, silent = (
            client.create_flow_run_from_deployment(monthly.id, state=Running()).id for _ in "ab"
        )
        client.set_flow_run_state(failed, Failed(message="StudyError: claim SIN-0042, born 1971-02-03"))
        wait_for(lambda: len(received) == 2, "two mails")
    assert [mail["Subject"] for mail in received] == [
        "prevoyance: monthly-run/monthly a échoué",
        "prevoyance: monthly-run/monthly ne donne plus signe de vie",
    ]
    texts = [mail.get_body(("plain",)).get_content() for mail in received]
    assert str(failed) in texts[0] and str(silent) in texts[1]
    assert not any("SIN-0042" in text or "1971-02" in text for text in texts)

    notifications.set_notifications(client, monthly.name, None, "fr")
    assert [one.name for one in client.read_automations() if "monthly-run monthly " in one.name] == []


@pytest.mark.slow
def test_only_recent_interruptions_run_again_and_not_for_ever(client, tmp_path, capsys):
    from prefect.states import Completed, Crashed, Pending, Scheduled

    from prevoyance.base.closing import ScheduleSettings
    from prevoyance.flows.serving.follow_up import MOST_STARTS, FollowUp

    monthly, year_end = register(client, small_insurer(tmp_path, lives=50))

    def past(deployment, month, state, **parameters):
        due = Scheduled(scheduled_time=MARCH.replace(month=month))
        run = client.create_flow_run_from_deployment(deployment.id, state=due, parameters=parameters)
        client.set_flow_run_state(run.id, state, force=True)
        return run.id

    overtaken, _ = past(monthly, 1, Crashed()), past(monthly, 2, Completed())
    fatal, by_hand = past(monthly, 3, Pending()), past(year_end, 4, Pending(), year=2024)
    follow_up, starts = FollowUp(client, monthly, year_end, ScheduleSettings()), 1
    follow_up.catch_up()
    while client.read_flow_run(fatal).state.is_scheduled() and starts < 20:
        client.set_flow_run_state(fatal, Pending())
        follow_up.settle(0)
        starts += 1
    assert starts == MOST_STARTS
    assert [client.read_flow_run(run).state_name for run in (overtaken, by_hand)] == ["Crashed", "Crashed"]
    said = capsys.readouterr().err
    assert "as of 2025-02-28 was interrupted 5 times" in said
    assert "for 2024 was interrupted. Unless `prevoyance runs` shows it sealed" in said


def test_the_history_of_the_first_release_leaves_the_warehouse_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    served, old = (
        Served(tmp_path / "closing.toml", tmp_path / "warehouse"),
        tmp_path / "warehouse" / "prefect",
    )
    old.mkdir(parents=True)
    (old / "prefect.db").write_text("not a database, but long enough to be read as one" * 10)
    with pytest.raises(DataError, match="is damaged"):
        served.history()

    (old / "prefect.db").unlink()
    with closing(sqlite3.connect(old / "prefect.db")) as database:  # still open, as after a kill
        database.executescript("pragma journal_mode = wal; create table flow_run as select 'March' as name")
        home = served.history()
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        assert database.execute("select name from flow_run").fetchall() == [("March",)]
    assert not old.exists() and tmp_path / "state" in home.parents

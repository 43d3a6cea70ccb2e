"""Telling the team of a failed, refused or missed monthly run: automations that the Prefect server carries out.

The server sends them, so they leave even when the machine that should run the month is down. An error's message
may quote a row of an extract, so none is sent: only what happened, when the run was due, and its page.

`python -m prevoyance.flows.serving.notifications TYPE/NAME` sets them on the deployment of `prefect.yaml`.
"""

import os
import sys
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture
from prefect.exceptions import ObjectNotFound

from prevoyance.base.errors import SettingsError
from prevoyance.base.progress import say
from prevoyance.base.text import Language
from prevoyance.flows.serving.follow_up import ERROR_PREFIX

SILENCE = timedelta(minutes=15)
"""A run shows a sign of life every three minutes."""
PATIENCE = timedelta(minutes=1)
_ENDINGS = ("Completed", "Failed", "TimedOut", "Crashed", "Cancelled")
_WORDS = {
    "en": {
        "refused": "was refused",
        "failed": "failed",
        "Crashed": "was interrupted",
        "Cancelled": "was cancelled",
        "Late": "did not start on time",
        "silent": "has given no sign of life",
        "due": "It was due on",
        "page": "Details:",
    },
    "fr": {
        "refused": "a été refusé",
        "failed": "a échoué",
        "Crashed": "a été interrompu",
        "Cancelled": "a été annulé",
        "Late": "n'a pas démarré à l'heure",
        "silent": "ne donne plus signe de vie",
        "due": "Il était prévu le",
        "page": "Détails :",
    },
}
_REFUSALS = [ERROR_PREFIX + name for name in ("RefusedError", "DataError", "SettingsError")]


def find_block(client: SyncPrefectClient, slug: str) -> UUID:
    kind, _, name = slug.partition("/")
    if not kind or not name:
        raise SettingsError(
            f"schedule.notify: write `{slug}` as type/name, such as custom-webhook/actuaries."
        )
    try:
        block = client.read_block_document_by_name(name, kind, include_secrets=False)
    except ObjectNotFound:
        raise SettingsError(
            f"schedule.notify: the Prefect server has no block `{slug}`. Create it on the server's Blocks page; "
            "if `serve` starts that server, serve without `notify` meanwhile."
        ) from None
    if block.block_schema is None or "notify" not in block.block_schema.capabilities:
        raise SettingsError(f"schedule.notify: `{slug}` is not a notification block.")
    return block.id


def set_notifications(
    client: SyncPrefectClient, deployment: str, block: UUID | None, language: Language
) -> None:
    """Make the server tell `block` of this deployment's troubles; with none, stop it."""
    about = f"prefect.deployment.{client.read_deployment_by_name(deployment).id}"
    pages = os.environ.get("PREFECT_UI_URL") or str(client.api_url.copy_with(userinfo=b"")).removesuffix(
        "/api/"
    )
    words = _WORDS[language]
    message = "event.resource['prefect.state-message']"
    outcome = (
        f"{{% set words = {words!r} %}}"
        f"{{% if {message}.startswith({tuple(_REFUSALS)!r}) %}}{{{{ words.refused }}}}"
        "{% else %}{{ words.get(event.resource['prefect.state-name'], words.failed) }}{% endif %}"
    )
    scope = {
        "match": {"prefect.resource.id": "prefect.flow-run.*"},
        "match_related": {"prefect.resource.id": about, "prefect.resource.role": "deployment"},
        "for_each": {"prefect.resource.id"},
    }
    troubles = {"expect": _events("Late", *_ENDINGS[1:]), "posture": Posture.Reactive}
    silence = {
        "after": _events("Running", "heartbeat"),
        "expect": _events("heartbeat", *_ENDINGS),
        "posture": Posture.Proactive,
        "within": SILENCE,
    }
    for name, trigger, what in (
        (_troubles_of(deployment), troubles, outcome),
        (_silence_of(deployment), silence, words["silent"]),
    ):
        existing = client.read_automations_by_name(name)
        if block is None:
            for automation in existing:
                client.delete_automation(automation.id)
            continue
        subject = f"prevoyance: {deployment} {what}"
        due = "{{ flow_run.expected_start_time.strftime('%Y-%m-%d %H:%M UTC') }}"
        body = f"{deployment} {what}. {words['due']} {due}. {words['page']} {pages}/runs/flow-run/{{{{ flow_run.id }}}}"
        wanted = AutomationCore(
            name=name,
            trigger=EventTrigger.model_validate(scope | trigger),
            actions=[SendNotification(block_document_id=block, subject=subject, body=body)],
        )
        if existing:
            client.update_automation(existing[0].id, wanted)
        else:
            client.create_automation(wanted)


class Undelivered:
    """The server records that a notification is due and that it has left, but not always that it has failed."""

    def __init__(self, client: SyncPrefectClient, deployment: str) -> None:
        self.client, self.since, self.told = client, datetime.now(UTC), 0
        self.names = [_troubles_of(deployment), _silence_of(deployment)]

    def tell(self) -> None:
        now = datetime.now(UTC)
        self.since = max(self.since, now - timedelta(days=1))  # the server forgets old events
        lost = self._count("triggered", now - PATIENCE) - self._count("action.executed", now)
        if lost > self.told:
            say("A notification could not be sent. Check the block that schedule.notify names.")
        self.told = max(lost, 0)

    def _count(self, event: str, until: datetime) -> int:
        wanted = {
            "occurred": {"since": self.since.isoformat(), "until": until.isoformat()},
            "event": {"name": [f"prefect.automation.{event}"]},
            "resource": {"labels": {"prefect.resource.name": self.names}},
        }
        return int(self.client.request("POST", "/events/filter", json={"filter": wanted}).json()["total"])


def _troubles_of(deployment: str) -> str:
    return f"{deployment} failed or is late".replace("/", " ")


def _silence_of(deployment: str) -> str:
    return f"{deployment} is silent".replace("/", " ")


def _events(*names: str) -> set[str]:
    return {f"prefect.flow-run.{name}" for name in names}


if __name__ == "__main__":
    with get_client(sync_client=True) as opened:
        try:
            set_notifications(opened, "monthly-run/monthly", find_block(opened, sys.argv[1]), "en")
        except SettingsError as refusal:
            sys.exit(str(refusal).replace("schedule.notify", "PREVOYANCE_NOTIFY"))

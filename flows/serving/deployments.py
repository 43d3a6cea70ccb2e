"""The two deployments of a `serve`, under names that take nobody else's."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import cast
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import VariableCreate
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectAlreadyExists, ObjectNotFound, PrefectHTTPStatusError
from prefect.runner import Runner
from prefect.schedules import Schedule
from prefect.types.entrypoint import EntrypointType

from prevoyance.base.errors import PrevoyanceError
from prevoyance.base.progress import say
from prevoyance.flows.orchestration import monthly_run, year_end_closing
from prevoyance.flows.request import Request
from prevoyance.flows.serving.served import Served

MONTHLY, YEAR_END = "monthly", "year-end"
RUNS_AHEAD = 12
_TURN, _TURN_SECONDS = "prevoyance-serve-is-starting", 30
_ON_MACHINE = "Served by prevoyance on "


@dataclass(frozen=True)
class Deployment:
    id: UUID
    name: str
    description: str


def register(
    client: SyncPrefectClient, runner: Runner, request: Request, cron: Schedule
) -> tuple[Deployment, Deployment]:
    """The monthly run and the closing, under their plain names unless another closing file has those."""
    served = Served.of(request)
    parameters = {
        "closing_file": str(request.path.absolute()),
        "warehouse": str(request.open_warehouse().folder),
        "workers": request.workers,
        "scheduler": request.scheduler,
    }
    with _my_turn(client):
        suffix, added = _suffix(client, served), []
        for flow, name, schedule in ((monthly_run, MONTHLY, cron), (year_end_closing, YEAR_END, None)):
            description = f"{flow.description}\n\n{served.name}. {_ON_MACHINE}{socket.gethostname()}"
            deployment = flow.to_deployment(
                name + suffix,
                schedule=schedule,
                parameters=parameters,
                description=description,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            identifier = runner.add_deployment(deployment)  # type: ignore[arg-type]
            added.append(Deployment(cast(UUID, identifier), f"{flow.name}/{name}{suffix}", description))
        # Registering deletes the runs to come, and the server would take seconds to put them back. A month that
        # falls due while all is down runs only if it was scheduled before.
        ahead = {"min_runs": RUNS_AHEAD, "end_time": (datetime.now(UTC) + timedelta(days=400)).isoformat()}
        client.request("POST", "/deployments/{id}/schedule", path_params={"id": added[0].id}, json=ahead)
    return added[0], added[1]


def require_still_served(client: SyncPrefectClient, deployment: Deployment) -> None:
    """Going on would run somebody else's months, or none."""
    with suppress(ObjectNotFound):
        if client.read_deployment(deployment.id).description == deployment.description:
            return
    raise PrevoyanceError(
        f"The deployment {deployment.name} was deleted or replaced on the server, so `serve` stops."
    )


def _suffix(client: SyncPrefectClient, served: Served) -> str:
    own = f"-{served.name}"
    holder = _monthly(client, "")
    if holder is not None and Served.of_deployment(holder.parameters) == served and not holder.work_pool_name:
        return ""
    if _monthly(client, own) is not None:
        return own
    if holder is None:
        return ""
    other = Served.of_deployment(holder.parameters)
    if _succeeds(served, other, holder):
        worker = f", in the work pool {holder.work_pool_name}" if holder.work_pool_name else ""
        say(f"Taking over the deployments of {other.closing_file}{worker}.")
        return ""
    say(f"The names `{MONTHLY}` and `{YEAR_END}` belong to {other.closing_file}, and are left to it.")
    return own


def _succeeds(served: Served, other: Served, holder: DeploymentResponse) -> bool:
    """Whether this is the same service, whose closing file was renamed or whose folder was moved."""
    if holder.work_pool_name:
        return other == served
    _, _, machine = (holder.description or "").partition(_ON_MACHINE)
    is_from_here = machine == socket.gethostname() or (not machine and holder.status != "READY")
    if other.warehouse == served.warehouse:
        return not other.is_being_served()
    return is_from_here and not other.closing_file.exists() and not other.warehouse.exists()


def _monthly(client: SyncPrefectClient, suffix: str) -> DeploymentResponse | None:
    try:
        return client.read_deployment_by_name(f"{monthly_run.name}/{MONTHLY}{suffix}")
    except ObjectNotFound:
        return None


@contextmanager
def _my_turn(client: SyncPrefectClient) -> Iterator[None]:
    """Two that start together would both find the names free. A variable can be created only once."""
    deadline = time.monotonic() + _TURN_SECONDS  # past it, the other was killed during its turn
    while time.monotonic() < deadline:
        try:
            client.create_variable(VariableCreate(name=_TURN, value=True))
            break
        except (ObjectAlreadyExists, PrefectHTTPStatusError) as error:
            if isinstance(error, PrefectHTTPStatusError) and error.response.status_code != 409:
                raise
            time.sleep(0.2)
    try:
        yield
    finally:
        with suppress(ObjectNotFound):
            client.delete_variable_by_name(_TURN)

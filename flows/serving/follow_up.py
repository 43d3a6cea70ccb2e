"""Between two runs: telling how each ended, and scheduling again a month that was interrupted."""

from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import TERMINAL_STATES, FlowRun, State, StateType
from prefect.client.schemas.responses import FlowRunResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import AwaitingRetry, Cancelled, Crashed, Late

from prevoyance.base.closing import ScheduleSettings
from prevoyance.base.progress import say
from prevoyance.flows.orchestration import month_end_before
from prevoyance.flows.serving.deployments import Deployment, require_still_served

MOST_STARTS = 5
"""A month that brings the machine down each time must not do so for ever."""
_UNDER_WAY = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
_BY_SHUTDOWN = "Runner is shutting down."
ERROR_PREFIX = "Flow run encountered an exception: "
_LATE = timedelta(minutes=1)


class FollowUp:
    """To be called only while this `serve` has no run under way, so that any such run has lost its process."""

    def __init__(
        self, client: SyncPrefectClient, monthly: Deployment, year_end: Deployment, schedule: ScheduleSettings
    ) -> None:
        self.client, self.monthly, self.schedule = client, monthly, schedule
        self.names = {deployment.id: deployment.name for deployment in (monthly, year_end)}
        self._told = {run.state_id for run in self._runs(*TERMINAL_STATES)}
        self._given_up: set[UUID] = set()

    def catch_up(self) -> None:
        """At the start. A local server was down too, and would start a missed month before it saw it late."""
        for run in self._runs(StateType.SCHEDULED):
            due = run.next_scheduled_start_time
            if run.state_name == "Scheduled" and due is not None and due < datetime.now(UTC) - _LATE:
                self.client.set_flow_run_state(run.id, Late(scheduled_time=due))
        self.settle(delay_seconds=0)

    def settle(self, delay_seconds: float) -> None:
        require_still_served(self.client, self.monthly)
        ended = self.tell_endings()
        for run in (run for run in ended if run.deployment_id == self.monthly.id):
            if run.state_type is StateType.COMPLETED:
                break  # an older month would now become `latest`
            if _was_interrupted(run) and run.id not in self._given_up:
                self._schedule_again(run, delay_seconds)

    def tell_endings(self) -> list[FlowRun]:
        """A line for each run that has ended since the last look. Returns all that have, the latest first."""
        for run in self._runs(*_UNDER_WAY):
            is_cancelled = run.state_type is StateType.CANCELLING
            ending: State = (
                Cancelled() if is_cancelled else Crashed(message="Its process did not report how it ended.")
            )
            self.client.set_flow_run_state(run.id, ending, force=True)
        ended = self._runs(*TERMINAL_STATES)
        for run in reversed(ended):
            if run.state_id not in self._told:
                self._told.add(run.state_id)
                say(f"{self.label(run)} {self._ending(run)}")
        return ended

    def label(self, run: FlowRun | FlowRunResponse) -> str:
        name = self.names[run.deployment_id or self.monthly.id]
        if run.deployment_id != self.monthly.id or run.expected_start_time is None:
            return f"{name} for {run.parameters.get('year')}"
        month_end = month_end_before(run.expected_start_time, self.schedule.timezone)
        return f"{name} as of {run.parameters.get('as_of') or month_end}"

    def _ending(self, run: FlowRun) -> str:
        message = (run.state.message or "") if run.state else ""
        if run.state_type is StateType.COMPLETED:
            return "is published."
        if run.state_type is StateType.FAILED:
            return f"failed: {message.removeprefix(ERROR_PREFIX)}"
        if not _was_interrupted(run):
            return "was cancelled."
        if run.deployment_id == self.monthly.id:
            return f"was interrupted, and is still to run. {message}"
        return f"was interrupted. Unless `prevoyance runs` shows it sealed, start it again. {message}"

    def _schedule_again(self, run: FlowRun, delay_seconds: float) -> None:
        """The run keeps its first scheduled time, and so its month."""
        starts = sum(state.name == "Pending" for state in self.client.read_flow_run_states(run.id))
        if starts >= MOST_STARTS:
            self._given_up.add(run.id)
            say(
                f"{self.label(run)} was interrupted {starts} times. Mend the cause, then retry it from its page."
            )
            return
        due = datetime.now(UTC) + timedelta(seconds=delay_seconds)
        self.client.set_flow_run_state(run.id, AwaitingRetry(scheduled_time=due))
        say(f"{self.label(run)} runs again {f'in {delay_seconds:g} s' if delay_seconds else 'now'}.")

    def _runs(self, *states: StateType) -> list[FlowRun]:
        wanted = {"deployment_id": {"any_": list(self.names)}, "state": {"type": {"any_": list(states)}}}
        return self.client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(wanted), sort=FlowRunSort.EXPECTED_START_TIME_DESC
        )


def _was_interrupted(run: FlowRun) -> bool:
    """Unlike one that somebody cancelled."""
    is_shut_down = run.state is not None and run.state.message == _BY_SHUTDOWN
    return run.state_type is StateType.CRASHED or is_shut_down

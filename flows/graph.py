"""The graph of a run: loads, gate, then each study's steps, check and section of the report, then the booking's."""

from collections.abc import Collection, Sequence

from prevoyance.base.closing import Closing, Need
from prevoyance.base.outputs import ResultTable
from prevoyance.booking.outputs import TABLES as BOOKING_TABLES
from prevoyance.extracts.outputs import TABLES as LOAD_TABLES
from prevoyance.flows.study import StudyFlow
from prevoyance.studies import STUDIES
from prevoyance.tasks.pipeline.gate import check_step, gate_step
from prevoyance.tasks.pipeline.graph import Graph, Node, Stage
from prevoyance.tasks.pipeline.load import extracts_step, fetch_databases, load_reference_tables
from prevoyance.tasks.pipeline.previous import previous_closing_step
from prevoyance.tasks.pipeline.report import section_step
from prevoyance.warehouse.outputs import BOOKING, DATA
from prevoyance.warehouse.results import Results

_RESERVING = {"reserves", "late_claims", "care"}
_STUDIES_WORTH_WORKERS = 3
"""With fewer sections to draw, starting workers for them costs what it saves."""


def run_graph(
    closing: Closing,
    studies: Collection[str],
    needs: tuple[Need, ...] = (),
    is_strict: bool = False,
    previous: Results | None = None,
) -> Graph:
    """The nodes that these `studies` need, under the whole closing file."""
    flows = {name: study_flow(name) for name in closing.studies}
    books = bool(_RESERVING & {*studies}) or any(one.amount is not None for one in closing.adjustments)
    booking = [study_flow(BOOKING)] if books else []
    fans_out = len(studies) >= _STUDIES_WORTH_WORKERS
    has_database = any(
        source.database_env for one in closing.extracts.values() for source in one.each_source()
    )
    loads = [
        load_reference_tables,
        *([fetch_databases] if has_database else []),
        extracts_step(needs, has_database),
    ]
    nodes = [Node(DATA, step, Stage.LOAD) for step in loads]
    nodes += [
        Node(name, step, Stage.LOAD) for name, flow in flows.items() for step in flow.steps if step.sources
    ]
    if previous is not None:
        wanted = [table for flow in (*flows.values(), *booking) for table in flow.previous]
        nodes.append(Node(DATA, previous_closing_step(previous, wanted), Stage.LOAD))
    nodes.append(Node(DATA, gate_step(is_strict), Stage.GATE))
    nodes.append(Node(DATA, section_step(DATA, LOAD_TABLES, fans_out), Stage.REPORT))
    for name, flow in flows.items():
        nodes += _nodes(name, flow, STUDIES[name].declarations().outputs, fans_out)
    # The booking asks for no study: it names those that are left out.
    needed = Graph(nodes).needed_by([DATA, *studies]).nodes
    return Graph(
        [*needed, *(node for flow in booking for node in _nodes(BOOKING, flow, BOOKING_TABLES, fans_out))]
    )


def _nodes(name: str, flow: StudyFlow, tables: Sequence[ResultTable], fans_out: bool) -> list[Node]:
    return [
        *(Node(name, step, Stage.STUDY) for step in flow.steps if not step.sources),
        Node(name, check_step(tables, flow.inputs), Stage.CHECK),
        Node(name, section_step(name, [*tables, *flow.inputs], fans_out), Stage.REPORT),
    ]


def study_flow(name: str) -> StudyFlow:
    """Only the study asked for is imported."""
    match name:
        case "experience":
            from prevoyance.flows.experience import FLOW
        case "reserves":
            from prevoyance.flows.reserves import FLOW
        case "solvency":
            from prevoyance.flows.solvency import FLOW
        case "late_claims":
            from prevoyance.flows.late_claims import FLOW
        case "reinsurance":
            from prevoyance.flows.reinsurance import FLOW
        case "care":
            from prevoyance.flows.care import FLOW
        case "zoning":
            from prevoyance.flows.zoning import FLOW
        case "booking":
            from prevoyance.flows.booking import FLOW
        case _:
            raise KeyError(name)
    return FLOW

"""Every triangle of a run, built or read, through every triangle method."""

from prevoyance.late_claims import outputs
from prevoyance.late_claims.large import large_threshold
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.late_claims.triangle_study import TriangleStudy
from prevoyance.tasks.late_claims.data import (
    CLAIMS_AND_PAYMENTS,
    VOLUMES,
    KnownClaims,
    connect_to_claims,
    read_volumes,
)
from prevoyance.tasks.late_claims.files import FILE_CELLS, stored_triangles
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step


@step(
    settings=[LateClaimsSettings],
    reads=[*CLAIMS_AND_PAYMENTS, *VOLUMES, FILE_CELLS, outputs.SCOPE, outputs.INDIVIDUAL_ORIGINS],
    writes=[
        outputs.TRIANGLE_RESERVES,
        outputs.CELLS,
        outputs.FACTORS,
        outputs.ASSUMPTION_TESTS,
        outputs.SCHNIEPER,
        outputs.QUANTILES,
        outputs.PARTS,
        outputs.SEGMENTS,
        outputs.SEGMENT_CELLS,
    ],
    fans_out=True,
)
def reserve_triangles(run: Run) -> None:
    """Those built from the claims, if there are any, then those read from files."""
    settings = run.settings(LateClaimsSettings)
    study = TriangleStudy(settings, run.seed, run.mapper)
    if run.has(outputs.SCOPE.name):
        with connect_to_claims(run) as connection:
            known = KnownClaims(connection, settings, run.as_of)
            increments = known.increments(large_threshold(settings, known.claims()))
        assert increments is not None
        individual = outputs.INDIVIDUAL_ORIGINS.name
        study.add_claims(increments, read_volumes(run, run.as_of), run.read_optional(individual))
    for file in stored_triangles(run):
        study.add_file(file)
    run.warn(*study.notices)
    for table, rows in study.results():
        run.write(table, rows)

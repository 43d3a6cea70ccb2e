"""Values frozen from R's survival 3.5.3, each beside its call, on tied data with late entry built by

i <- 1:200
x <- (i * 37) %% 23 / 10
g <- c("a", "b", "c")[i %% 3 + 1]
entry <- ifelse(i %% 4 == 0, (i * 7) %% 11, 0)
exit <- entry + 1 + ((i * i * 13) %% 31 * (30 - (i * 37) %% 23)) %/% (20 + 5 * (i %% 3))
cause <- c(1, 0, 1, 2, 1, 2, 0)[i %% 7 + 1]
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from prevoyance.survival import aalen_johansen, cox, kaplan_meier, log_rank, nelson_aalen, risk_table

i = np.arange(1, 201)
COVARIATES = pd.DataFrame({"x": i * 37 % 23 / 10, "g": np.array(["a", "b", "c"])[i % 3]})
ENTRY = np.where(i % 4 == 0, i * 7 % 11, 0)
EXIT = ENTRY + 1 + (i * i * 13 % 31) * (30 - i * 37 % 23) // (20 + 5 * (i % 3))
CAUSE = np.array([1, 0, 1, 2, 1, 2, 0])[i % 7]
TIMES = np.array([3, 10, 25])


@pytest.mark.parametrize("unit", [1, 1 / 365.25], ids=["whole days", "real numbers"])
def test_kaplan_meier_and_nelson_aalen(unit):
    # summary(survfit(Surv(entry, exit, cause > 0) ~ 1), times = c(3, 10, 25))
    counts = risk_table(EXIT * unit, CAUSE, entry=ENTRY * unit)
    curve, hazard = kaplan_meier(counts).at(TIMES * unit), nelson_aalen(counts).at(TIMES * unit)
    assert counts.at_risk_at(TIMES * unit).tolist() == [155, 141, 38]
    assert_allclose(curve.survival, [0.95521575199, 0.73816576684, 0.26575309099], rtol=1e-9)
    assert_allclose(curve.se, [0.016542442715, 0.033427520438, 0.036221091815], rtol=1e-9)
    assert_allclose(hazard.hazard, [0.045412651864, 0.298064052775, 1.278437010634], rtol=1e-9)
    assert_allclose(hazard.se, [0.017164412852, 0.044456755619, 0.130654466640], rtol=1e-9)


def test_aalen_johansen_with_late_entry():
    # summary(survfit(Surv(entry, exit, factor(cause)) ~ 1, id = i), times = c(3, 10, 25))$pstate
    found = aalen_johansen(risk_table(EXIT, CAUSE, entry=ENTRY)).at(TIMES).incidence
    assert_allclose(found[:, 0], [0.025556722289, 0.162780645596, 0.438211026391], rtol=1e-9)
    assert_allclose(found[:, 1], [0.019227525721, 0.099053587565, 0.296035882618], rtol=1e-9)


def test_aalen_johansen_standard_errors():
    # summary(survfit(Surv(exit, factor(cause)) ~ 1), times = c(3, 10, 25))$std.err
    found = aalen_johansen(risk_table(EXIT, CAUSE)).at(TIMES).se
    assert_allclose(found[:, 0], [0.0099632749492, 0.0255568385107, 0.0395260329386], rtol=1e-9)
    assert_allclose(found[:, 1], [0.0086536206219, 0.0205453597472, 0.0361384926436], rtol=1e-9)


def test_log_rank():
    # survdiff(Surv(exit, cause > 0) ~ g)
    test = log_rank(EXIT, CAUSE, COVARIATES["g"])
    assert test.observed.tolist() == [47, 48, 48]
    assert_allclose(test.expected, [62.408740727, 47.874789771, 32.716469502], rtol=1e-9)
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(12.427239273, rel=1e-9), 2)


def test_cox_with_efron_ties_and_late_entry():
    # fit <- coxph(Surv(entry, exit, cause > 0) ~ x + g, eps = 1e-11)
    fit = cox(EXIT, CAUSE, COVARIATES, entry=ENTRY)
    assert fit.coefficients["level"].tolist() == ["", "b", "c"]
    assert_allclose(fit.coefficients["coefficient"], [1.13261929887, 0.51158714659, 0.93167573757], rtol=1e-7)
    assert_allclose(fit.coefficients["se"], [0.16190053027, 0.21259163579, 0.22039973753], rtol=1e-7)
    assert_allclose([fit.null_log_likelihood, fit.log_likelihood], [-608.33492915, -576.61655935], rtol=1e-10)


@pytest.mark.parametrize(
    ("transform", "statistics"),
    [
        ("identity", [1.88485631649, 0.48245217347, 2.57272988538]),
        ("log", [1.4918716783, 1.2317395651, 2.9032901985]),
        ("rank", [1.95729123982, 0.22607203394, 2.34683744281]),
    ],
)
def test_grambsch_therneau(transform, statistics):
    # cox.zph(fit, transform)$table
    tests = cox(EXIT, CAUSE, COVARIATES, entry=ENTRY).proportionality
    found = tests[tests["transform"] == transform]
    assert found["term"].tolist() == ["x", "g", "global"]
    assert found["degrees_of_freedom"].tolist() == [1, 2, 3]
    assert_allclose(found["statistic"], statistics, rtol=1e-6)

"""The studies' quick stand-ins for R's models give R's values."""

import numpy as np

from tests.formula.unit_data import cells, patients
from tests.validation.settings.usual_models import count_regression, random_intercepts


def test_random_intercepts_are_lmertests():
    number = np.arange(108)
    data = cells()[number % 7 < number // 6 % 5 + 2]
    mice = data.groupby("mouse").y
    within = np.square(data.y - mice.transform("mean")).sum()
    fit = random_intercepts(*mice.agg(["mean", "size"]).to_numpy().T, within, number[:18] // 6)
    expected = [[0.83174033, 2.99229286], [0.59695242, 0.5932686], [14.564723, 14.294752]]
    np.testing.assert_allclose(np.array(fit)[:, :2], expected, rtol=1e-5)


def test_count_regression_is_glm_nb():
    events, years, groups, x = (
        patients()[one].to_numpy() for one in ("events", "years", "dose", "x")
    )
    fit = count_regression(events, years, groups, [x])
    expected = [[0.14071876, 0.61137895], [0.18729223, 0.175454345]]
    np.testing.assert_allclose(np.array(fit)[:, :2], expected, rtol=1e-5)

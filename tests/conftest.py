import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


# Any other warning fails a test. Small random samples raise these, and each has tests of its own.
WEAK_SPOTS = (
    "anova-type-in-small-groups|asymptotic-in-small-groups|correction-unreliable|dominant-outcome|"
    "extrapolated-curve|few-events-at-margin|few-for-correction|hidden-excess|"
    "median-survival-shape|quantile-with-unequal-spreads|rests-on-no-spread|second-moments|"
    "step-down-beside-far-group"
)


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", rf"ignore:.*\[({WEAK_SPOTS})\]")

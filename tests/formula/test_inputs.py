"""Tables as users have them: the same result as clean data, a clear error, or a warning."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from permcov_formula import PermCovWarning, permcov
from tests.datasets import factorial, groups, trial
from tests.helpers import assert_same, flowing, quick, refused, underlined

CLEAN = groups().assign(y=lambda d: (20 + 4 * d.y).round())
TRIAL = trial(rounded=True)
SURV = "Surv(t, e) ~ C(g)"


def with_holes(data):
    """Three more rows, each missing something else, in front."""
    extra = data.iloc[[0, 10, 20]].astype(object).reset_index(drop=True)
    for row, name in enumerate(data.columns):
        extra.loc[row, name] = None
    extra.iloc[len(data.columns) :] = None
    return pd.concat([extra, data.astype(object)], ignore_index=True)


CONTAINERS = {
    "objects": lambda d: d,
    "numpy types": lambda d: d.infer_objects(),
    "nullable": lambda d: d.convert_dtypes(),
    "pd.NA": lambda d: d.convert_dtypes().astype(object),
    "arrow columns": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda d: d.astype("category"),
    "text": lambda d: d.map(lambda v: "" if v is None else f"{v}"),
    "arrow table": lambda d: pa.table(d.to_dict("list")),
    "polars": lambda d: pl.DataFrame(d.to_dict("list")),
    "dict of lists": lambda d: d.to_dict("list"),
    "records": lambda d: d.infer_objects().to_records(),
}


MANY_MISSING = pytest.mark.filterwarnings("ignore:Missing values in")


@MANY_MISSING
@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    ("formula", "data"),
    [("np.log(y) ~ C(g)", CLEAN), (SURV, TRIAL), ("Surv(t, e == 1) ~ g", TRIAL)],
)
def test_any_container_with_missing_values(container, formula, data):
    results = quick(formula, CONTAINERS[container](with_holes(data)))
    assert_same(results, quick(formula, data))
    assert f"{len(data)} used, 3 dropped for missing values" in str(results.summary())


@pytest.mark.parametrize(
    "dtype", ["Int64", "Float64", "Float32", "uint8", "float32", "string", "Sparse[float]", ">f8"]
)
def test_any_number_type(dtype):
    y = CLEAN.y.to_numpy().astype(dtype) if dtype == ">f8" else CLEAN.y.astype(dtype)
    assert_same(
        quick("I(y * y - 500) ~ g", {"y": y, "g": CLEAN.g}), quick("I(y * y - 500) ~ g", CLEAN)
    )


def test_booleans_decimals_and_bytes():
    flags = CLEAN.assign(y=CLEAN.y > 20)
    expected = quick("y ~ g", flags.astype({"y": float}))
    for variant in (flags, flags.astype({"y": "boolean"}), flags.astype({"y": str})):
        assert_same(quick("y ~ g", variant), expected)
    stored = CLEAN.assign(y=CLEAN.y.map(Decimal), g=CLEAN.g.str.encode("utf8"))
    assert quick("y ~ g", stored).params.equals(quick("y ~ g", CLEAN).params)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("p + q", [0, 1, 1, 2]),
        ("(u > 0) + (v > 0)", [0, 1, 1, 2]),
        ("-p - q", [0, -1, -1, -2]),
        ("u == 1 | v == 1", [0, 1, 1, 1]),
        ("u & ~v", [0, 0, 1, 0]),
        ("u + 2 * v in [1, 3]", [0, 0, 1, 1]),
        ("0 < u + v < 2", [0, 1, 1, 0]),
    ],
)
def test_operators_work_as_in_r(expression, expected):
    data = pd.DataFrame({"u": [0, 0, 1, 1], "v": [0, 1, 0, 1], "g": list("aabb")})
    model = permcov(f"I({expression}) ~ g", data.assign(p=data.u == 1, q=data.v == 1))
    assert list(model.endog.iloc[:, 0]) == expected


@MANY_MISSING
def test_a_nan_inside_a_nullable_column_is_missing():
    y = pd.arrays.FloatingArray(np.where(CLEAN.index == 3, np.nan, CLEAN.y), np.zeros(30, bool))
    assert_same(quick("y ~ g", CLEAN.assign(y=y)), quick("y ~ g", CLEAN.drop(3)))


def test_durations_and_dates_count_in_days():
    expected = quick(SURV, TRIAL, tau=5)
    durations = TRIAL.assign(t=pd.to_timedelta(TRIAL.t, "D"))
    for tau in (5, datetime.timedelta(days=5), np.timedelta64(120, "h")):
        assert_same(quick(SURV, durations, tau=tau), expected)
    assert_same(quick(SURV, pl.from_pandas(durations), tau=5), expected)
    start = pd.Timestamp("2020-01-01")
    dates = TRIAL.assign(start=start.date(), end=(start + durations.t).dt.date)
    results = quick("Surv(end - start, e) ~ g", dates, tau=5)
    assert_same(results, expected)
    assert "in days" in str(results.summary())
    with refused("holds dates"):
        permcov("Surv(end, e) ~ g", dates)
    with refused("tau is a duration"):
        permcov(SURV, TRIAL, tau=datetime.timedelta(days=5))


def test_missing_raise_names_the_column_and_row():
    with refused("y is missing in rows 0, 2", "g is missing in rows 1, 2"):
        permcov("y ~ g", with_holes(CLEAN), missing="raise")


@pytest.mark.parametrize(
    ("coding", "test"),
    [
        ({0: 1, 1: 2}, "s == 2"),
        ({0: "1", 1: "2"}, "s == 2"),
        ({0: "alive", 1: "dead"}, "s != 'alive'"),
    ],
)
@MANY_MISSING
def test_a_missing_status_is_not_censored(coding, test):
    data = TRIAL.assign(s=TRIAL.e.map(coding).mask(TRIAL.index < 4))
    assert_same(quick(f"Surv(t, {test}) ~ g", data), quick(SURV, TRIAL[4:]))


def test_levels_keep_their_order_and_unused_ones_go():
    order = ["none", "c", "a", "b"]
    for data in (
        CLEAN.assign(g=pd.Categorical(CLEAN.g, order)),
        pl.from_pandas(CLEAN).cast({"g": pl.Enum(order)}),
        pa.table(CLEAN.assign(g=pd.Categorical(CLEAN.g, order))).to_pandas(
            types_mapper=pd.ArrowDtype
        ),
    ):
        assert list(quick("y ~ C(g)", data, "dunnett").params.index) == ["a - c", "b - c"]
    for formula in ("y ~ C(g, levels=order)", "y ~ factor(g, levels=c('c', 'a', 'b'))"):
        assert list(permcov(formula, CLEAN).exog) == ["c", "a", "b"]
    with refused("leaves out 'b'"):
        permcov("y ~ C(g, levels=['c', 'a'])", CLEAN)


@pytest.mark.parametrize("dtype", [int, float, "float32", "Int64", str])
def test_numeric_codes_are_groups_in_numeric_order(dtype):
    data = CLEAN.assign(dose=CLEAN.g.map({"a": 2, "b": 10, "c": 100}).astype(dtype))
    results = quick("y ~ dose", data)
    assert list(results.params.index) == ["10 - 2", "100 - 2", "100 - 10"]
    assert_same(results, quick("y ~ g", CLEAN))
    assert list(quick("y ~ dose", data, control=10).params.index) == ["2 - 10", "100 - 10"]


def test_treatment_names_the_control():
    for formula in ('y ~ C(g, Treatment("c"))', "y ~ C(g, Treatment(reference='c'))"):
        assert list(quick(formula, CLEAN).params.index) == ["a - c", "b - c"]
    with refused("control='a' conflicts with Treatment('c')"):
        permcov('y ~ C(g, Treatment("c"))', CLEAN, control="a")


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("C", "C"),
        ("Q", "Q"),
        ("Surv", "Surv"),
        ("I", "I(I)"),
        ("np", "np.abs(np)"),
        ("class", "class"),
        ("Sepal.Length", "Sepal.Length"),
        ("Sepal.Length", "Sepal.Length.abs()"),
        ("größe", "größe"),
        (".x", ".x"),
        ("body mass (kg)", "`body mass (kg)`"),
        ("a b", 'Q("a b")'),
        ("a ~ b", "`a ~ b`"),
        (0, "Q(0)"),
        ("__import__('os').abort()", "`__import__('os').abort()`"),
        ("_column0_", "_column0_"),
    ],
)
def test_any_column_name(name, written):
    data = TRIAL.rename(columns={"t": name})
    assert_same(quick(f"Surv({written}, e) ~ C(Q('g'))", data), quick(SURV, TRIAL))


def test_unused_columns_the_index_and_an_offset_do_not_matter():
    data = CLEAN.assign(C=[[1]] * 30, Q=None, Surv=np.inf, y=CLEAN.y + 1e9).sample(
        frac=1, random_state=1
    )
    data = pd.concat([data, data.C], axis=1).set_axis([7] * 30)
    before = data.copy()
    assert_same(quick("y ~ C(g)", data), quick("y ~ C(g)", CLEAN), rtol=1e-12)
    pd.testing.assert_frame_equal(data, before)


def test_a_formula_sees_the_callers_functions_but_takes_no_column_from_there():
    def halved(values):
        return values / 2

    height = CLEAN.y  # noqa: F841
    assert permcov("halved(y) ~ g", CLEAN).endog.iloc[:, 0].equals(CLEAN.y / 2)
    with refused("Unknown column 'height'"):
        permcov("height ~ g", CLEAN)
    with refused("height", "not a column of data"):
        permcov("I(y - height) ~ g", CLEAN)


def test_cbind_is_a_sum_and_the_intercept_does_not_matter():
    data = groups(outcomes=2)
    assert_same(quick("cbind(y1, y2) ~ 0 + as.factor(g)", data), quick("y1 + y2 ~ g", data))


def test_subset_in_every_form():
    data = CLEAN.assign(age=np.where(CLEAN.index == 0, np.nan, CLEAN.index % 7)).set_axis(
        range(50, 80)
    )
    mask = data.age >= 2
    expected = quick("y ~ g", data[mask])
    for subset in (
        mask,
        mask[::-1],
        list(mask),
        mask.to_numpy(),
        data.index[mask],
        "age >= 2",
        "not age < 2 & y > 0 | age == 2",
        "age in [2, 3, 4, 5, 6]",
        "age %in% c(2, 3, 4, 5, 6)",
    ):
        assert_same(quick("y ~ g", data, subset=subset), expected)
    assert "20 used, 1 dropped for missing values, 9 outside" in str(
        quick("y ~ g", data, subset="age >= 2").summary()
    )
    for subset, phrase in (
        ([0, 1, 1] * 10, "True or False"),
        ([True], "each of the 30 rows"),
        ("agee > 1", "Did you mean 'age'"),
        ("age > 99", "leaves no rows"),
    ):
        with refused(phrase):
            permcov("y ~ g", data, subset=subset)


@MANY_MISSING
def test_a_missing_value_that_cannot_change_the_condition_keeps_its_row():
    data = CLEAN.assign(x=np.where(CLEAN.index < 5, np.nan, 1))
    assert quick("y ~ g", data, subset="x > 0 or g == 'a'").nobs == 30
    assert quick("y ~ g", data, subset="x > 0 or g == 'b'").nobs == 25
    assert quick("y ~ g", data, subset="x.isna() | (g != 'a')").nobs == 27
    with pytest.warns(PermCovWarning, match="g never has the value 'A'. Did you mean 'a'"):
        permcov("y ~ g", data, subset="g != 'A'")


@pytest.mark.parametrize(
    ("status", "phrases"),
    [
        (TRIAL.e + 1, ["values 1, 2", "Surv(t, e == 2)", 'estimand="rmtl"']),
        (TRIAL.e * (1 + TRIAL.index % 2), ["values 0, 1, 2", 'estimand="rmtl"']),
        (TRIAL.e.map({0: "alive", 1: "dead"}), ["'alive', 'dead'", "Surv(t, e == 'dead')"]),
        (2 * TRIAL.e - 1, ["values -1, 1"]),
        (0 * TRIAL.e, ["no events"]),
    ],
)
def test_a_status_that_is_not_0_or_1(status, phrases):
    with refused(*phrases):
        permcov(SURV, TRIAL.assign(e=status))


def changed(data, name, row, value):
    return data.assign(**{name: data[name].astype(object).mask(data.index == row, value)})


@pytest.mark.parametrize(
    ("formula", "data", "phrases"),
    [
        (SURV, changed(TRIAL, "t", 5, -2.0), ["t is negative in row 5 (-2.0)"]),
        (SURV, changed(TRIAL, "t", 5, np.inf), ["t is infinite", "row 5"]),
        (
            "Surv(t, e == 1) ~ g",
            changed(TRIAL, "e", 5, "lost"),
            ["e must hold numbers", "row 5 ('lost')"],
        ),
        (
            "Surv(t, t, e) ~ g",
            TRIAL,
            ["Surv(start, stop, event) is not supported", "right-censored"],
        ),
        ("Surv(t) ~ g", TRIAL, ["Surv(time, event)"]),
        ("Surv(t, e) + t ~ g", TRIAL, ["cannot be combined"]),
        ("y ~ g", changed(CLEAN, "y", 7, "<5"), ["y must hold numbers", "row 7 ('<5')"]),
        ("y ~ g", changed(CLEAN, "y", 7, "1_2"), ["row 7 ('1_2')"]),
        ("y ~ g", changed(CLEAN, "y", 7, 1e200), ["Rescale"]),
        (
            "np.log(y) ~ g",
            changed(CLEAN, "y", 7, -1),
            ["np.log(y) is infinite or undefined in row 7"],
        ),
        ("y ~ g", CLEAN.assign(g="a"), ["only one group, 'a'"]),
        ("y ~ g", changed(CLEAN, "g", 7, "d"), ["only one observation in 'd'"]),
        ("y ~ g", CLEAN.assign(g=[1, "1", 2] * 10), ["all written '1'"]),
        ("y ~ g", CLEAN.assign(g=[[1]] * 30), ["containers"]),
        ("y ~ g", CLEAN.assign(y=np.nan), ["y is missing in 30 of 30"]),
        ("y ~ g", CLEAN[:0], ["no rows"]),
        ("y ~ g", pd.concat([CLEAN, CLEAN.y], axis=1), ["2 columns named 'y'"]),
        ("y ~ g", [1, 2, 3], ["data must be"]),
        ("y ~ g", pl.from_pandas(CLEAN).lazy(), ["collect"]),
        ("y ~ pd.cut(y, [15, 20, 99])", CLEAN, ["gives no group for row"]),
        ("y.mean() ~ g", CLEAN, ["one value for each row"]),
        ("y ~ x", groups().assign(x=np.arange(30) / 7), ["cannot form groups", "y ~ group + x"]),
        ("y ~ g + x", groups().assign(x=["<2", *np.arange(29) / 7]), ["row 0 ('<2')"]),
        ("y ~ g + x", groups([400] * 3).assign(x=["?", *range(1199)]), ["row 0 ('?')"]),
        ("body mass ~ g", CLEAN.rename(columns={"y": "body mass"}), ["`body mass`"]),
        ("y", CLEAN, ["two sides"]),
        ("y ~ 1", CLEAN, ["names no groups"]),
        ("y ~ a * b", factorial().query("not (a == 'mid' and b == 'M')"), ["a=mid, b=M is empty"]),
    ],
)
def test_clear_errors(formula, data, phrases):
    with refused(*phrases):
        permcov(formula, data)


@pytest.mark.parametrize(
    ("formula", "phrase", "marked"),
    [
        ("y ~ age + np.log(age)", "Every term is numeric", "age"),
        ("y ~ g:age", "write C(age)", "age"),
        ("y - age ~ g", "I(y - age)", "-"),
        ("y / age ~ g", "I(y / age)", "/"),
        ("Sepal.Lenght ~ g", "Did you mean 'Sepal.Length'", "Sepal.Lenght"),
        ("Sepal.Length ~ C(Gg)", "Did you mean 'g'", "Gg"),
        ("`no such` ~ g", "Unknown column 'no such'", "`no such`"),
        ("y ~ g + stratum(age)", "Unknown function 'stratum'", "stratum"),
        ("y + y ~ g", "appears twice", "y"),
        ("y ~ .", "'.' is not supported", "."),
        ("Sepal.Length ~ g +", "cannot be read", "+"),
    ],
)
def test_a_faulty_formula_gets_a_caret(formula, phrase, marked):
    with refused(phrase) as caught:
        permcov(formula, CLEAN.assign(age=np.arange(30) % 2 + 50, **{"Sepal.Length": CLEAN.y}))
    assert underlined(caught.value) == marked


@pytest.mark.parametrize(
    ("formula", "data", "phrase"),
    [
        ("y ~ g", CLEAN.replace({"b": "A"}), "'A', 'a' of g differ only in letter case or spaces"),
        ("y ~ g", CLEAN.replace({"b": "nan"}), "'nan' in g is taken as a group"),
        ("y ~ g", CLEAN.replace({"b": "a "}), "'a', 'a ' of g differ only"),
        (
            "Surv(t, e == 'dead') ~ g",
            changed(TRIAL.assign(e=TRIAL.e.map({0: "alive", 1: "dead"})), "e", 3, "Dead"),
            "of e differ only",
        ),
        (
            "Surv(t, e != 'Alive') ~ g",
            TRIAL.assign(e=TRIAL.e.map({0: "alive", 1: "dead"})),
            "e never has the value 'Alive'",
        ),
        ("Surv(t, e != 'no') ~ g", TRIAL, "e never has the value 'no'. It holds no text"),
        (
            "y ~ g",
            CLEAN.assign(y=CLEAN.y.mask(CLEAN.g == "b")),
            "Every row of 'b' has a missing value",
        ),
        (
            "y ~ g",
            {"y": [0, 0, 0, 1, 0, 0, 1, 0, 0], "g": list("aaabbbccc")},
            "too few ever to reach alpha",
        ),
        ("y + z ~ g", CLEAN.assign(z=CLEAN.g.map({"a": 1, "b": 2, "c": 3})), "is singular"),
    ],
)
def test_warnings_point_at_the_call_and_stay_in_the_summary(formula, data, phrase):
    with pytest.warns(PermCovWarning) as caught:
        results = permcov(formula, data).fit(rng=1, compare=False)
    assert [warning.filename for warning in caught if phrase in str(warning.message)] == [__file__]
    assert phrase in flowing(results.summary())


def test_the_correction_needs_more_rows_than_outcomes():
    model = permcov("y1 + y2 + y3 + y4 ~ g", groups((3, 9, 9), outcomes=4))
    with pytest.warns(PermCovWarning) as caught:
        model.fit(method="corrected", n_resamples=399, rng=1, compare=False)
    assert any("too few observations in 'a' for 4 outcomes" in str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("formula", "data", "options"),
    [
        ("y ~ g", groups((20, 20, 20), spreads=(0, 0, 1), means=(0.1, 0.1, 2)), {}),
        (SURV, trial((40, 40, 40)).assign(e=lambda d: d.e * (d.g == "c")), {"tau": 10}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(degenerate|correction-unreliable)")
def test_a_contrast_without_variance_is_not_testable(formula, data, options):
    with pytest.warns(PermCovWarning, match="Not testable.*'b - a'"):
        results = permcov(formula, data, **options).fit(rng=1)
    assert results.compare().loc["b - a"].isna().all()
    assert results.conf_int().loc["b - a"].isna().all()
    assert list(results.reject) == [False, True, True]
    assert results.summary().tables[3].Reject["b - a"] == "not testable"
    with refused("No hypothesis can be tested"):
        permcov("y ~ g", CLEAN.assign(y=0.1)).fit()


def test_too_few_resamples_warn():
    with pytest.warns(PermCovWarning, match="19 resamples are too few"):
        results = permcov("y ~ g", CLEAN).fit(n_resamples=19, rng=1)
    assert np.isinf(results.conf_int()).all(axis=None)

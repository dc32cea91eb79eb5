"""Split plots, crossovers, and ids that start again in each group."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.formula.reading import factor_names, first_effect, layout, read, said
from tests.helpers import cure, found_by, quietly, refused

FIELD = layout(block=4, a=3, b=2, c=2).assign(plot=lambda d: d.a.str[1])


@pytest.mark.parametrize(
    ("units", "errors"),
    [
        ("Error(block)", ()),
        ("Error(block/a)", ((0,),)),
        ("(1 | block/a)", ((0,),)),
        ("(1|block:a) + (1|block)", ((0,),)),
        ("Error(block + block:a)", ((0,),)),
        ("block + Error(block/a)", ((0,),)),
        ("block + Error(block:a)", ((0,),)),
        ("Error(block/b/a)", ((1,), (0, 1))),
        ("Error(block/(a * b))", ((0,), (1,), (0, 1))),
        ("Error(block/a/b/c)", ((0,), (0, 1), (0, 1, 2))),
    ],
)
def test_the_error_terms_are_those_of_aov(units, errors):
    rows = read(f"y ~ a * b * c + {units}", FIELD)
    assert (rows.subjects.name, rows.subjects.error_terms) == ("block", errors)
    assert (factor_names(rows), rows.strata, rows.clusters) == (["a", "b", "c"], None, None)


@pytest.mark.parametrize(
    "units", ["Error(block/plot)", "(1 | block/plot)", "(1|block) + (1|whole)", "block + (1|whole)"]
)
def test_plots_that_are_no_factor_are_subjects_in_blocks(units):
    data = FIELD.assign(whole=FIELD.block + FIELD.a)
    rows = read(f"y ~ a * b * c + {units}", data)
    assert (rows.subjects.within, rows.subjects.codes.max() + 1) == ((1, 2), 12)
    assert (rows.strata.name, rows.strata.blocks, rows.cautions) == ("block", True, ())


def test_a_between_factor_splits_no_subject():
    data = FIELD.assign(id=FIELD.block + FIELD.a)
    assert read("y ~ a * b * c + Error(id/(a * b * c))", data).subjects.error_terms == (
        (1,),
        (2,),
        (1, 2),
    )


def test_an_outer_level_without_any_effect_is_dropped():
    rows = read("y ~ b * c + (1 | block/plot)", FIELD)
    assert (rows.subjects.name, rows.strata) == ("block:plot", None)
    assert said(rows.remarks, "smaller units than block")


def test_crossed_units_are_refused_with_a_formula_that_runs():
    with refused("are crossed") as caught:
        read("y ~ b + (1 | block) + (1 | a)", FIELD)
    nested, fixed = re.search(r"write (\(.*?\))\..*: (.*) adjusts", str(caught.value)).groups()
    assert read(f"y ~ b + {nested}", FIELD).subjects.codes.max() + 1 == 12
    assert len(read("y ~ b", FIELD, covariates=fixed).covariates.terms) == 2


@pytest.mark.parametrize(
    ("right", "phrase"),
    [
        ("a * (1 | block)", "a term of its own"),
        ("a + Error()", "named by columns"),
        ("a + (1 | log(x))", "named by columns"),
        ("a + (1 | blok)", "Did you mean 'block'"),
        ("a + (1 | block/)", "cannot be read"),
        ("a + (1 | a)", "names the subjects"),
    ],
)
def test_refusals(right, phrase):
    with refused(phrase):
        read(f"y ~ {right}", FIELD)


def crossover(sequences, each=5):
    orders = [order for order in sequences.split() for _ in range(each)]
    rows = [
        (f"s{i}", p + 1, t, order) for i, order in enumerate(orders) for p, t in enumerate(order)
    ]
    data = pd.DataFrame(rows, columns=["id", "period", "trt", "seq"])
    y, x = np.random.default_rng(3).normal(size=(2, len(data)))
    number = data.id.str[1:].astype(int)
    return data.assign(y=y + data.period + 3 * np.sin(number), x=x, sex=number % 2 == 0)


@pytest.mark.parametrize("sequences", ["AB BA", "ABAB BABA", "ABC BCA CAB", "AB BC CA BA"])
@pytest.mark.parametrize(
    ("right", "options"),
    [
        ("trt + period + seq + (1 | id)", {}),
        ("seq + C(period) + trt + Error(id)", {}),
        ("period + trt + sex", {"subject": "id", "factor": "trt"}),
        ("trt + C(period) + (1 | seq/id)", {}),
        ("trt + (1 | id)", {"covariates": "C(period)"}),
    ],
)
def test_crossovers(sequences, right, options):
    data = crossover(sequences)
    rows = read(f"y ~ {right}", data, **options)
    assert (rows.subjects, rows.strata, rows.covariates, rows.cautions) == (None, None, None, ())
    assert (factor_names(rows), rows.crossover.period) == (["trt"], "period")
    assert list(rows.crossover.periods) == list(data.period - 1)
    assert len(set(zip(rows.crossover.codes, data.id, strict=True))) == data.id.nunique()


def test_a_crossover_with_dropouts_and_a_covariate_has_lms_estimate():
    data = crossover("ABC BCA CAB").drop([1, 2, 5, 17])
    results = quietly("y ~ trt + period + seq + x + (1 | id)", data)
    expected, _ = first_effect("y ~ trt + C(period) + id + x", data[1:], "trt")
    assert results.params["B - A"] == pytest.approx(expected)
    assert "row 0:" in found_by(results, "single-period")
    assert "absorb seq" in found_by(results, "absorbed-terms")


def test_without_telling_names_the_order_decides_and_can_be_swapped():
    data = crossover("AB BA").rename(columns={"trt": "food", "period": "round"})
    formula = "y ~ food + C(round) + (1 | id)"
    message = found_by(quietly(formula, data), "crossover")
    assert "food as the treatment" in message
    assert read(formula, data, **cure(message, "factor")).crossover.period == "food"


def test_between_factors_form_groups_only_where_asked():
    data = crossover("AB BA", 8)
    for right, options in [("trt * sex", {}), ("trt + sex", {"by": "sex"})]:
        rows = read(f"y ~ {right} + period + (1 | id)", data, **options)
        assert factor_names(rows) == ["trt", "sex"]
    tested = quietly("y ~ trt * sex + period + (1 | id)", data).params.index
    assert [label.partition(": ")[0] for label in tested] == ["trt", "trt:sex"]


def test_what_asks_for_the_periods_cells_stays_repeated_measures():
    data = crossover("AB BA")
    for right, options in [
        ("trt * C(period)", {}),
        ("trt + C(period)", {"by": "period"}),
        ("trt + C(period)", {"contrasts": "B:1 - A:1"}),
    ]:
        assert read(f"y ~ {right} + (1 | id)", data, **options).subjects.visits == 4
    with refused("C(period)"):
        read("y ~ trt + period + (1 | id)", crossover("AB"))


def test_an_unused_period_is_warned_of():
    data, formula = crossover("AB AB BA"), "y ~ trt + (1 | id)"
    added = re.search(r"Add (.*) to", found_by(quietly(formula, data), "unused-period"))[1]
    expected, _ = first_effect("y ~ trt + period + id", data, "trt")
    assert quietly(f"{formula} {added}", data).params.iloc[0] == pytest.approx(expected)
    assert not read(formula, crossover("AB")).cautions


STRANGERS = layout(arm=2, id=12, visit=3)


def test_a_within_factor_that_the_error_term_leaves_out_is_refused():
    with refused("arm varies within id too") as caught:
        read("y ~ arm * visit + Error(id/visit)", STRANGERS)
    apart, paired = re.findall(r"write (Error.*?\))\.", str(caught.value))
    assert read(f"y ~ arm * visit + {apart}", STRANGERS).subjects.codes.max() + 1 == 24
    assert read(f"y ~ arm * visit + {paired}", STRANGERS).subjects.within == (0, 1)


@pytest.mark.parametrize("keyword", ["subject", "cluster"])
def test_ids_that_start_again_are_warned_of(keyword):
    data = STRANGERS.query("visit == 'v0'")
    message = found_by(quietly("y ~ arm", data, **{keyword: "id"}), "restarted-ids")
    cured = quietly("y ~ arm", data, **cure(message, keyword))
    assert cured.bse.iloc[0] == pytest.approx(first_effect("y ~ arm", data, "arm")[1])


def test_the_evidence_against_pairs_depends_on_the_factors_name():
    data = STRANGERS.query("visit == 'v0'").assign(id=[*range(12)] * 2)
    (warning,) = read("y ~ arm + (1 | id)", data).cautions
    assert read("y ~ arm + " + re.search(r"\(1 .*\)", warning)[0], data).subjects is None
    assert not read("y ~ arm + (1 | id)", data.assign(y=data.y + data.id)).cautions
    diets = data.rename(columns={"arm": "diet"})
    assert said(read("y ~ diet + (1 | id)", diets[:-3]).cautions, "its own number of them")

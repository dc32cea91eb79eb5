"""The studies of the validation pages: python -m tests.validation.studies [NAME ...]

Each resumes from its file in docs/validation/. Delete a file to run its study anew.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from permcov_formula.simulation import paper_scenarios, simulate
from tests.validation.settings import (
    covariate_trials,
    other_estimands,
    paper_grids,
    rare_events,
    trial_questions,
    visit_trials,
)
from tests.validation.settings.paper_grids import among

FOLDER = Path(__file__).parents[2] / "docs" / "validation"
SEED = 2026


@dataclass(frozen=True)
class Study:
    scenarios: Callable
    n_simulations: int
    n_resamples: int
    compare: list
    options: dict = field(default_factory=dict)

    def run(self, output, scenarios=None, **more):
        return simulate(
            scenarios or self.scenarios(),
            self.n_simulations,
            self.n_resamples,
            compare=self.compare,
            rng=SEED,
            output=output,
            **self.options | more,
        )


BRIEF = ["guarded", "permutation_bonferroni", "asymptotic"]
OURS = ["guarded", "reduced", "permutation_bonferroni"]
PAPERS = ["permutation_bonferroni", "bootstrap", "asymptotic", "asymptotic_bonferroni"]
ALL_CASES = ["case1", "case2", "case3", *PAPERS, "naive"]

FOUR_OUTCOMES = partial(paper_scenarios, "manova")
MEANS_NULL = partial(among, "anova", effect=0)
MEANS_POWER = partial(among, "anova", effect=(1.5, -1.5))
RMST_NULL = partial(among, "rmst", effect=0)
RMST_POWER = partial(among, "rmst", effect=1.5)

STUDIES = {
    "manova": Study(FOUR_OUTCOMES, 2000, 1999, ["case2", "case3", PAPERS[0], *PAPERS[2:]]),
    "figures": Study(paper_grids.single_figures, 2000, 1999, ALL_CASES),
    "anova-null": Study(MEANS_NULL, 400, 1999, ALL_CASES),
    "rmst-null": Study(RMST_NULL, 400, 1999, ALL_CASES),
    "guarded-manova": Study(FOUR_OUTCOMES, 500, 999, OURS),
    "guarded-anova-null": Study(MEANS_NULL, 400, 1999, OURS),
    "guarded-rmst-null": Study(RMST_NULL, 400, 999, OURS),
    "anova-power": Study(MEANS_POWER, 100, 1999, [*OURS, "bootstrap", "asymptotic"]),
    "rmst-power": Study(RMST_POWER, 100, 999, [*OURS, "bootstrap", "asymptotic"]),
    "far-single-step": Study(paper_grids.one_group_far, 1000, 999, OURS),
    "far-step-down": Study(paper_grids.one_group_far, 1000, 999, OURS, {"stepdown": True}),
    "far-larger": Study(
        paper_grids.one_group_far_larger, 2000, 399, ["reduced"], {"stepdown": True}
    ),
    "unlike-control": Study(paper_grids.unlike_control, 2000, 1999, [*BRIEF, "naive"]),
    "rare-null": Study(rare_events.equal_rates, 2000, 599, BRIEF),
    "rare-power": Study(rare_events.one_rate_higher, 1000, 599, BRIEF),
    "rare-one-sided": Study(rare_events.one_sided, 2000, 599, BRIEF),
    "rare-beside-common": Study(rare_events.others_far_higher, 1000, 599, BRIEF),
    "binary-margin": Study(rare_events.on_the_margin, 2000, 599, BRIEF),
    "covariates-null": Study(covariate_trials.without_effect, 2000, 599, BRIEF),
    "covariates-power": Study(covariate_trials.beside_unadjusted, 1000, 599, []),
    "visits": Study(visit_trials.complete_visits, 4000, 599, BRIEF),
    "visits-power": Study(visit_trials.few_subjects, 1000, 599, BRIEF),
    "dropout-arms": Study(visit_trials.arms_under_dropout, 2000, 599, BRIEF),
    "dropout-visits": Study(visit_trials.visits_under_dropout, 2000, 599, BRIEF),
    "survival-endpoints": Study(trial_questions.survival_endpoints, 2000, 599, BRIEF),
    "equivalence": Study(trial_questions.equivalence, 2000, 599, BRIEF),
    "estimands": Study(other_estimands.estimands, 4000, 999, BRIEF),
    "estimand-causes": Study(other_estimands.estimand_causes, 4000, 299, []),
    "pooled-bootstrap": Study(
        other_estimands.pooled_bootstrap, 4000, 999, BRIEF, {"resampling": "pooled-bootstrap"}
    ),
    "own-estimand": Study(other_estimands.own_estimand, 2000, 399, BRIEF),
}


def main():
    for name in sys.argv[1:] or STUDIES:
        start = time.monotonic()
        STUDIES[name].run(FOLDER / f"{name}.json")
        print(f"{name}: {(time.monotonic() - start) / 60:.1f} minutes", flush=True)


if __name__ == "__main__":
    main()

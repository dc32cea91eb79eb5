"""The sizes that are refused before anything large is allocated."""

from .errors import PermCovError

MAX_GROUPS = 200
MAX_FACTORS = 10
# The independent contrasts in all, and those whose covariance is needed in each resample.
MAX_DIMENSION, MAX_JOINT = 1000, 200
# Past this many independent contrasts, the default does without the correction.
MANY_CONTRASTS = 100
MAX_COVARIATE_COLUMNS = 500
MAX_DRAWS = 250_000_000
MAX_WEIGHTS = 25_000_000


def check_values(count: int, source: str, one_by_one: bool = False) -> None:
    if count > (limit := MAX_DIMENSION if one_by_one else MAX_JOINT):
        raise PermCovError(
            f"{source} gives {count:,} values for each group, and the limit on the dimension is "
            f"{limit:,}."
        )


def check_joint(dimension: int, could_split: bool) -> None:
    if dimension > MAX_JOINT:
        cure = "Write statistic='each' to test the outcomes one by one."
        raise PermCovError(
            f"The hypotheses span a dimension of {dimension:,} (independent contrasts times values "
            f"per group), and the limit is {MAX_JOINT}. "
            + (cure if could_split else "Use fewer groups or outcomes.")
        )


def check_dimension(dimension: int) -> None:
    if dimension > MAX_DIMENSION:
        raise PermCovError(
            f"The hypotheses span a dimension of {dimension:,} (independent contrasts times values "
            f"per group), and the limit is {MAX_DIMENSION:,}. Use fewer groups or outcomes."
        )


def check_draws(n_resamples: int, n_hypotheses: int) -> None:
    if n_resamples * n_hypotheses > MAX_DRAWS:
        raise PermCovError(
            f"{n_resamples:,} resamples of {n_hypotheses:,} hypotheses are over the limit of 250 "
            f"million draws. Test fewer hypotheses, or set n_resamples to at most "
            f"{MAX_DRAWS // n_hypotheses:,}."
        )


def check_weights(rows: int, columns: int) -> None:
    if rows * columns > MAX_WEIGHTS:
        raise PermCovError(
            f"The contrast matrix would have {rows:,} rows and {columns:,} columns, over the limit "
            "of 25 million weights. Test fewer hypotheses."
        )


def check_covariate_columns(count: int) -> None:
    if count > MAX_COVARIATE_COLUMNS:
        raise PermCovError(
            f"The covariates and strata give {count:,} columns, and the limit is "
            f"{MAX_COVARIATE_COLUMNS}. Merge small strata or levels."
        )

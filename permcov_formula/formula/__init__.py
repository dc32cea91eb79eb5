"""Words and columns to observations: outcomes, groups, covariates, strata and subjects."""

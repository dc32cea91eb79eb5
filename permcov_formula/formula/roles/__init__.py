"""What each variable is, read from the data: outcome, group, covariate, stratum or subject."""

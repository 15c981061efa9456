"""Which rows a check uses, in which strata, and which covariates leak the outcome."""

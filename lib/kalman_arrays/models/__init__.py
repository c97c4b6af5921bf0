"""Systems, priors and data: what a filter is given, checked once and then never changed."""

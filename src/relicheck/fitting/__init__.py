"""Life-data analysis: distributions from failures and suspensions, by maximum likelihood.

- `likelihood` is the log-likelihood of exact, right-, left- and interval-censored lives.
- `maximum_likelihood` fits one family, with profile-likelihood intervals.
- `selection` ranks the families by AIC, or gives the `bounds` that too few failures allow.
- `nonparametric` is the Kaplan-Meier and Turnbull estimate.
- `prediction` gives a fit's mean life and its delta-method confidence band.
- `fits` and `scenario_fit` go from a file of records to a result, or to a scenario's distribution.
- `serialization` is the JSON form.
"""

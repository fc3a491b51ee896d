"""The statistical safety factors on which a verdict rests, each with its evidence.

docs/calibration.md measures the error rates that they give together.
"""

# An asymptotic interval needs this effective sample size, below which the variance itself is a
# guess. Evidence: test_intervals_miss_no_more_often_than_stated.
MIN_EFFECTIVE_N = 10
# Weights can hide a heavy tail far better than plain samples can. Evidence: the calibration of the
# rare-event estimators.
MIN_WEIGHTED_EFFECTIVE_N = 100
# Cochran's rule, as a skewness of the mean. It takes 25 rare events of one size to meet it.
# Evidence: test_a_skewed_sample_that_has_missed_its_tail_gets_no_interval.
MAX_SKEW = 0.2
# A sample that has missed the long tail understates its mean and its skewness together, so the
# leading term of the correction is added this many times more. Evidence: the calibration on
# lognormal samples up to σ = 3, on which it was also tuned.
SKEW_ALLOWANCE = 4
# The bias of a total is known only to its leading term, so it is allowed for this many times.
# Evidence: test_a_total_of_many_ratios_is_covered_although_their_biases_add_up.
BIAS_ALLOWANCE = 2
# The first look at a mean with no allowance for unobserved events. So many runs miss an outcome
# that comes once in a hundred with probability 0.99 ** 1000, or 4e-5.
MIN_UNGUARDED_RUNS = 1000
# To agree, a value's numerical error must be at most this part of the band's half-width. The error
# is itself an estimate. This is a judgement; test_load_sharing_errors.py checks the estimates.
MAX_ERROR_SHARE = 0.25
# With few events an empirical Bernstein bound takes the events' size from the simulator. It is
# withheld if the sample shows residuals of over this many times that size, as a heavy tail would.
# 25 events of one size show as 2.2. Evidence: test_few_events_of_a_known_size_get_a_bound.
MAX_RESIDUAL_RATIO = 3
# A measure of the whole system is negligible only if its value is below this share of its floor.
# So a failure probability of 1e-9, on which a design may rest, is never waved through as small.
VANISHING_SHARE = 1e-6

"""The safety factors that keep the simulators' estimates free of bias, each with its evidence.

The tests that are named show that a factor suffices on known answers, not that it is tight.
"""

# A warm-up lasts until the initial state's influence has shrunk to this share.
# Evidence: the `test_a_warm_up_...` tests of wear and inspection, and docs/models/wear.md.
WARM_UP_TOL = 1e-6

# Dependent redundant units: the warm-up, in relaxation times. Evidence: no error above 0.04% on the
# fourteen known answers of test_redundancy_reality.py, against 1.8% without a warm-up.
WARM_UP_RELAXATIONS = 8
# Units with fixed times never forget their phases by themselves, but a queue settles them within
# this many cycles. The evidence is the same.
MAX_QUEUE_RELAXATION = 30
# A repairable plant has the same warm-up. A long tail decays more slowly than its relaxation time
# says, so the warm-up also outlasts a life whose cumulative hazard is this multiple of those times.
# Evidence: test_a_warm_up_suffices in test_repairable_long_run.py.
TAIL_RELAXATIONS = 1.5
# Its long run is left out where a warm-up cannot be trusted. These are rules of thumb, which
# test_no_long_run_is_offered_where_it_could_be_biased enforces. Tests lock the phase of a unit
# whose cycle has a standard deviation below this share of their interval,
LOCKED_SPREAD = 0.25
# and with more units than this, a sharing exponent above 1 can make a collapse too slow.
MAX_UNITS_IF_UNSTABLE = 16
# Importance sampling: the limit on the variance of the logarithm of a product of estimated odds.
# Evidence: test_a_rare_loss_has_its_exact_value_and_light_tails.
MAX_LOG_ODDS_VARIANCE = 1 / 8

# Splitting is not offered where the loss hangs on something that it does not force. The first two
# limit the factors by which the units' ages, and very long repairs, raise the loss's mean square.
# Evidence: the samples near both limits in docs/models/redundancy.md. At twice the first, four
# times the events did not shrink the standard error. At ten times the second, an estimate from ten
# million events fell 2.7 standard errors short.
MAX_AGE_EFFECT = 1000
MAX_REPAIR_TAIL_EFFECT = 3000
# The rest are rules of thumb, which test_it_is_not_offered_where_its_intervals_would_mislead
# enforces. Other units' long repairs may hold all the crews: if that causes this share of the loss,
MIN_UNFORCED_SHARE = 1e-3
# a run that meets it may score at most this many times the mean.
MAX_UNFORCED_SCORE = 100
# A measured state must lose this share of what its worst element would. Otherwise the loss may need
# a further element down, which is no target.
MIN_MEASURED_SHARE = 0.1

# Rare mean time to failure: the warm-up is twice the cycles in which every ageing unit fails this
# many times. Evidence: test_the_mean_life_of_wearing_units_in_parallel.
WARM_UP_RENEWALS = 100
# That estimator is not offered where ages forget their start too slowly for its warm-up. These are
# rules of thumb, which test_no_mean_life_is_offered_where_cycles_would_mislead enforces.
MIN_TAIL_RATIO = 1.2  # of a life's 99.9% quantile to its median: below, it is nearly fixed
MAX_TAIL_RATIO = 100  # above, its tail is too long
MAX_REPAIR_KEEPS = 0.9  # above, repair is nearly minimal

# Imperfect repair of inspected objects: services added to every warm-up, for the scatter of real
# paths about the typical one. Evidence: test_a_warm_up_suffices_for_falling_and_rising_hazards.
WARM_UP_MARGIN = 10
# For a renewed object, probabilities from one inspection to the next. These are rules of thumb,
# held against test_one_rare_failure_can_leave_an_object_too_old_ever_to_last_again.
MAX_OLD_SURVIVAL = 1e-3  # an object is old if it survives an interval no more often than this
FREQUENT_ENTRY = 0.1  # a new object that becomes old this often does so within a longer warm-up
MIN_ENTRY = 1e-7  # one that does so more rarely never will in any sample

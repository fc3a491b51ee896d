"""The safety factors on which the solvers' stated errors rest, by method.

They are empirical, not proofs. Each group names the test in `tests/analytic` that holds the result
against an independent answer. That shows that the group together is enough on those cases, and not
that each factor is needed. Bounds on rounding error stand beside their formulas.
"""

# Refinement of phase-type fits, where a finer fit leaves a share r of the misfit and moves the
# answer by d. test_load_sharing_errors.py holds the error against quadrature, for hard lives.
FIT_CHANGE = 3  # on d r / (1 - r) and on unseen misfits, as errors only roughly follow misfits
COMPARED_LEVELS = 3  # coarser ones that the finest is compared with, as two can meet by chance
MIN_CONTRACTION = 0.02  # the least r that is believed, however much a fit improves
MIN_ERROR_PER_MISFIT = 1e-3  # the floor of the relative error, for levels that all agree
EARLY_ERROR_PER_MISFIT = 3  # that floor, while there are too few levels to compare

# Defect correction of those fits. test_defect_correction.py holds the error against closed forms
# and finer chains, for repairs from 0.2% to 4% of a life.
CORRECTION_SHARE = 2  # on the share of the correction that is seen to be wrong at coarser levels
MIN_CORRECTION_SHARE = 0.005  # the least such share that is believed
MIN_CORRECTED_CONTRACTION = 0.35  # the least r from one level to the next that is believed
LOADED_OVERLAP = 4  # on repair over life, below which that share is not believed under load
UNRELIABILITY_SHARE = 1 / 4  # of the unreliability, below which that share is not believed either
MISFIT_SHARE_PER_OVERLAP = 3  # on repair over life: the share of the misfit that floors the error
MISFIT_SHARES = (0.01, 0.2)  # the least and the greatest such share
REPAIR_MISFIT_WEIGHT = 1 / 4  # of a repair time's misfit against a life's, as only moments matter
EARLY_CORRECTION = 4  # on that floor, while there are too few levels to compare

# Extrapolation in the Erlang order. test_a_fixed_life_beside_a_repaired_unit_is_extrapolated holds
# the error against one closed form.
ERLANG_LIMIT_CHANGE = 2  # on the change of the limit, which only estimates what remains
COMPARED_LIMITS = 3  # near a step the limits swing slowly, and two or three can meet by chance

# Quadrature over the common age of unrepaired units. test_unrepaired.py holds the error against
# closed forms and exact chains.
PANEL_CHANGE = 10  # on the change from halving the panels, which gains little at a singular density
MIN_PANEL_ERROR = 1e-10  # relative, left by rounding in the logarithms of the states' probabilities

# The lattice for their time to failure. test_unrepaired.py holds the error against exact chains,
# the volumes of polytopes and quadrature.
LATTICE_CHANGE = 3  # on the change of the extrapolated limit, or a quarter of the change before
LATTICE_CORRECTION = 1 / 2  # on Richardson's correction, as corners make convergence irregular
MIN_LATTICE_ERROR = 1e-6  # relative, for lattices that agree by chance

# The adaptive mesh of wear. test_wear.py holds the error against renewal-reward integrals, the
# renewal equation and deterministic paths.
MESH_CHANGE = 2  # on the change between the last two meshes, which only estimates what remains
EARLIER_MESH_CHANGE = 1 / 4  # on the change before, at second order: two can agree by chance
MESH_CORRECTION = 1 / 20  # on the correction itself, which neighbouring meshes can misjudge alike
MIN_ACCURACY_SHARE = 1 / 30  # of the accuracy asked for: closer agreement may be coincidence
MIN_RELATIVE_ERROR = 1e-9  # left by rounding and by the truncated tails of the distributions

# The baselines of wear. test_the_mills_baselines_earn_what_their_plans_do_as_policies holds the
# error against the adaptive mesh, for one plant.
BASELINE_LIMIT_CHANGE = 2  # on the last change of the extrapolated income
BASELINE_CORRECTION = 1 / 4  # on Richardson's correction, as convergence may be of first order

# The lattices of the renewal function. test_renewal_function.py holds the error against series
# and closed forms, from singular densities to very narrow ones and crowded cells.
RENEWAL_LIMIT_CHANGE = 2  # on the last change of the extrapolated limit
RENEWAL_CORRECTION = 1 / 20  # on the correction itself, as kinks make convergence irregular

# The search over periods. test_the_highest_of_several_peaks_is_found tries one known curve.
CURVATURE = 2  # on the estimated curvature, which may be greater between the known points

# Time averages of a system, and its independent units. test_independent_units.py and test_system.py
# hold the errors against exact chains, series of gamma distributions and closed forms.
KRONROD_CHANGE = 3  # on the change from the Gauss rule, which is too small at a singular density
RENEWAL_CHANGE = (
    1  # on the change between lattices, which is 3 times the error before extrapolation
)
PHASE_CORRELATION = 2  # on the effect of tests that are not out of step, exact for two sawteeth

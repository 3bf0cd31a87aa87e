"""Every tuned constant of the engine. Distances are in measured beamwidths from the beam."""

# The likelihood.

# The scatter's power is estimated at these distances, and runs straight in log distance between them.
KNOTS = (0.5, 1, 2, 4, 8, 16, 32)
# The first knots hold the main lobe and the near sidelobes. Scatter there moves the beam.
NEAR_KNOTS = 4
# Scatter repeats from point to point, so a knot's points are worth no more than this many independent ones.
SAMPLES_PER_KNOT = 4
# A misfit is scatter where its variance exceeds the noise's by this factor, plus the next over a point count.
SCATTER_RATIO, SCATTER_RATIO_OF_FEW = 4.0, 8.0
# The noise is the main lobe's misfit, but at most this multiple of what neighbouring points show.
MOST_NOISE_RATIO = 1.5
# Twice that is allowed if the sidelobes' variance in dB is within this factor of the main lobe's.
EVEN_RATIO = 4.0
LEAST_NOISE_DB = 0.003
# A misfit of this rms may be noise if the sidelobes have hardly more, since scatter moves them much further.
SLIGHT_DB = 0.5
# Receiver noise that fades has a variance in field of at most this share of its power. Its estimate is the
# least of several, from where there is no signal, so this multiple of it is still taken for noise.
FADING_SHARE, FADING_RATIO = 0.7, 6.0
# How many times the anchors count where the misfit is all scatter. Then nothing else may move the beam.
# The search before it all but lets them go.
HOLD, SEARCH_HOLD = 32.0, 0.03
# They hold a main lobe of so few points too, unless the sidelobes' power is these multiples of the noise's
# variance and of the part of it that fades.
FEW_POINTS, PROVING_RATIO, PROVING_FADING_RATIO = 14, 3.0, 150.0
# The square of the residual, in deviations, beyond which a point counts as an outlier.
OUTLIER = 16.0
# The lags, in points, at which residuals are tested for correlation.
LAGS = (1, 2, 4, 8, 16, 32)

# The search.

# Start values are compared in dB, after this field is added to the data and the model.
SCREENING_FIELD = 0.03
# The squared distance to a minimum, in standard errors, from which one more step is the last.
CONVERGED = 0.5
# Two lanes that have converged on one minimum are at most this far apart, on the same scale.
SAME_VALLEY = 4 * CONVERGED
# A rival that is less probable than this does not count.
LEAST_CHANCE = 1e-8
REFINING_STEPS = 60
# After so many reweightings, each new estimate of the scatter is averaged with the earlier ones.
FREE_REWEIGHTINGS = 4
# Implicit differentiation needs the fixed point itself.
EXACT_STEPS = 400
OPTAX_STEPS, OPTAX_PATIENCE = 3000, 100
# The extra scatter, in field, under which an optax optimiser runs first.
OPTAX_SOFTENINGS = (0.03, 0.003)

# The variables that every model has.

PEAK_REACH_DB, PEAK_STEP_DB = 20.0, 3.0
# The noise floor may be this multiple of the power of the cut's lowest stretch, whose mean in dB is low.
FLOOR_MARGIN = 2.0
# It is at least this share of that power, and at least NO_FLOOR, which stands for none.
LEAST_FLOOR_SHARE, NO_FLOOR = 1e-4, 1e-20

# The judgement.

# A model explains a cut if no more than this share of the misfit near the beam is scatter.
EXPLAINED = 0.1
# An error of this share of a variable's range comes from its bounds, and not from the data.
UNDETERMINED_SHARE = 0.3
# The least error of a low noise floor on a cut that the model does not explain.
FLOOR_DOUBT_DB = 3.0
# The score of a candidate that had to explain the cut, and does not.
LAST_RESORT = 1e4
# Under "auto" a csc² must beat the apertures by this score, since it could mimic any beam's shoulder.
COSECANT_HANDICAP = 10.0

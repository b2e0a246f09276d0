# The statistical tuning constants of the rules that R applies: the reading of ties, the fallback of
# a numeric radius on discrete data, and the scale correction at a numeric radius. Those of "auto"
# itself are in src/owl/rule/tuning.h.

# ---- Ties and rounding

# Values are taken as rounded when no more than this share of them are distinct.
most_distinct <- 0.7

# A value that holds more than this share of the rows is an atom, as zeros often are.
largest_tie <- 0.25

# Values lie on a lattice if no more than this share of the rows are off it.
odd_share <- 0.05

# Counts that reach 0 also reach 1. With fewer ones than this for each zero, the lattice is only the
# rounding of amounts. A Poisson has as many as its mean, and a negative binomial about its size.
least_ones_per_zero <- 0.05

# Amounts count in units of at least this share of their typical value, so that those without zeros
# still have a unit.
finest_count_unit <- 1e-3

# A Poisson count's unit is its dispersion. That of amounts is at most this share of their rough
# dispersion, and the overdispersion takes up the rest.
unit_per_dispersion <- 0.5

# ---- The scale at a numeric radius

# Rows within this share of a clean sample, 2.5 standard deviations, estimate the scale. It is the
# usual cut for re-weighting a trimmed estimate (Rousseeuw and Leroy 1987).
reweighted_share <- 0.9876

# ---- Discrete data at a numeric radius

# Over the square root of the rows, this is 1.5 times the largest standard error of a proportion:
# what sampling adds to a total-variation distance beyond its mean.
distance_noise <- 0.75

# A fit that has drifted sits at the ball's edge. One this far outside it, beyond noise, has not.
drift_margin <- 0.1

# A value is improbable if the model gives it under this share of its relative frequency.
improbable_ratio <- 0.05

# Tail probabilities at which observed and expected counts of rows are compared.
tail_levels <- c(0.2 * 0.8^(0:39), 10^-(5:16))

# The expected counts may be too small by this factor, since they come from a robust fit.
tail_tolerance <- 1.15

# The chance of a false alarm at each level. Where under half a row is expected, one costs only a
# row or two, and may be more frequent.
false_alarm <- 0.005
rare_false_alarm <- 0.05

# A fit at a large radius is too narrow to be the reference. It is refitted to the rows within this
# share of its own distribution, which leaves out few clean ones.
refitted_share <- 0.995

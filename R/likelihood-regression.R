# What a regression's likelihood must say of itself. Each `model-` file adds its own
# to this list, and shared code asks nothing else.
regression_likelihoods <- list()

#' @param name String: what users give as `family`.
#' @param links Character vector, the default first.
#' @param create Function of `link` that makes the family object.
#' @param matches Function of a family object: whether it is of this likelihood.
#' @param standard Function of such an object: what it is when nobody has changed it.
#' @param core String: the model's name in the core's factory.
#' @param spec Function of the rows and the shared settings, as glm_spec() is.
#' @param response Function of a model frame: a list with `y`, and any `trials`.
#' @param coefficients Function like column_coefficients(), for a likelihood whose coefficients
#'   are not those of the model matrix alone.
#' @param fitted Function like fitted_means(), for one whose mean is not that of a link.
#' @param variance Function of `theta` and a spec: each row's variance. Near 0, it is separated.
#' @param precisions Logical: whether prior weights can be precisions.
#' @param valid,rule,remedy A function that tests `y`, its rule in words, and what to do.
#' @param counts Logical: whether `y` times its prior weight should be whole.
#' @param edges Numeric vector: the ends of the response's range that it can take, or `NULL`.
#' @param first_means Function of `y`, `prior` and `link`: a valid mean for each row.
#' @param step Function of glm_spec()'s `rows` and of `counts`: the unit of a count, or the interval
#'   to which a continuous response is rounded; see `RegressionData` in the core.
#' @param overdispersed String, for a likelihood that fixes its variance: what to use
#'   instead when the data vary more.
#' @param scale Function of `phi`, scale_totals() and the family. It gives a list with
#'   `sigma`, `sigma_raw` and any more fields for the fit.
#' @param needs Character vector: what scale_totals() must find, of "squares" and "pearson".
#' @param parameter String: the field of `scale` that is estimated, or `NULL`.
#' @param describe Function of a fit: a sentence on that estimate.
#' @param known_scale Logical: whether tests refer to the normal, and not to t.
#' @param normal_errors Logical: whether the response is normal about its mean.
#' @param draw Function of `means`, `prior` and the result of `scale`: a random response
#'   for each row. `NULL` if the likelihood is no distribution.
#' @param tail Function of a fit and of whether the `lower` tail is wanted. It gives two columns:
#'   the log of that tail's probability just below each response, and at it.
#' @param absorbing For a likelihood whose effects can be absorbed, a list: the `link`; `guess`, a
#'   function of `y` and the unit of its counts that gives a linear predictor; and the ratio `phi`
#'   of its own to the log of the dispersion.
#' @param mixed_links Character vector: those of its links that owl_glmer() takes. Under each the
#'   log-likelihood must be concave in the linear predictor.
#' @param linear Logical: whether it is the linear model, whose fits have the class `owl_lm`.
#' @param formulas Character vector: the parts that it can have, of "zi" and "disp".
#' @param dispersion String: what `disp` is the log of.
#' @param variants List of functions. Each gives the entries that change if a family has that one
#'   among its `variants`, as distributional() does.
#' @param quantities Function of a fit: a list of what else predict() gives, from new_quantity().
#' @param from_core Logical: whether deviances and information are the core's, and not the family's.
#' @param name_parts Function of a list of parts: the same, with any other names of coefficients.
#' @noRd
new_regression_likelihood <- function(
  name, links, first_means, create = getExportedValue("stats", name),
  matches = function(family) family$family == name,
  standard = function(family) do.call(create, list(link = family$link)),
  core = paste(tolower(name), "regression"), spec = glm_spec, response = plain_response,
  coefficients = column_coefficients, fitted = fitted_means, variance = mean_variances,
  precisions = TRUE, valid = NULL, rule = NULL, remedy = "Correct it, or choose another family.",
  counts = FALSE, edges = NULL, step = count_step, overdispersed = NULL,
  scale = function(phi, totals, family) list(sigma = 1, sigma_raw = 1), needs = NULL,
  parameter = NULL, describe = function(fit) NULL, known_scale = is.null(parameter),
  normal_errors = FALSE, draw = NULL, tail = NULL, absorbing = NULL, linear = FALSE,
  formulas = NULL, dispersion = NULL, variants = list(), quantities = function(fit) list(),
  from_core = FALSE, name_parts = identity, mixed_links = NULL
) {
  as.list(environment())
}

regression_likelihood <- function(family) {
  for (likelihood in regression_likelihoods) {
    if (likelihood$matches(family)) {
      changes <- lapply(likelihood$variants[family[["variants"]]], function(variant) variant())
      return(Reduce(with_fields, changes, likelihood))
    }
  }
}

# The likelihood behind a fit.
likelihood_of <- function(fit) UseMethod("likelihood_of")

#' @export
likelihood_of.owl_regression <- function(fit) regression_likelihood(family(fit))

describe_dispersion <- function(fit) paste("Dispersion:", format(fit$dispersion, digits = 4L))

plain_response <- function(frame) {
  list(y = numeric_response(frame, "For a binary outcome, use owl_glm() with `family = binomial`."))
}

#' The coefficients of a model
#'
#' @param x Model matrix.
#' @param response From regression_response().
#' @return A list: the columns `x`; and for all coefficients the `basis`, their `names`, and the
#'   term that each belongs to, `assign`.
#' @noRd
column_coefficients <- function(x, response, frame, control) {
  basis <- choose_basis(x, total_weights(response), control)
  list(x = x, basis = basis, names = colnames(x), assign = attr(x, "assign"))
}

#' A fit's fields for each row
#'
#' @param eta Numeric vector of the rows' first linear predictors, in the basis.
#' @param fit List of the fit's other fields.
#' @noRd
fitted_means <- function(eta, y, fit) {
  means <- (fit[["family"]] %||% stats::gaussian())$linkinv(eta)
  c(
    list(fitted.values = means, residuals = y - means),
    if (!is.null(fit[["family"]])) list(y = y, linear.predictors = eta)
  )
}

mean_variances <- function(theta, spec) {
  spec$family$variance(spec$family$linkinv(linear_predictors(theta, spec)))
}

#' What the core fits
#'
#' @param x Model matrix.
#' @param response From regression_response(), with any further_columns().
#' @param shared List with the `family`, the `basis` and optionally the `used` rows, the
#'   `weight_type`, the `mass_unit`, the coefficients' `names` and the absorbed used_groups() as
#'   `groups`, a `pilot` and a `curve`. Chunks also share the settings of their sample's spec,
#'   which are then not derived again.
#' @noRd
regression_spec <- function(x, response, shared) {
  likelihood <- regression_likelihood(shared$family)
  rows <- take_rows(c(list(x = in_basis(x, shared$basis)), response), shared$used)
  rows$copies <- row_copies(c(rows, shared["weight_type"]))
  rows$groups <- shared[["groups"]]
  c(with_curve(likelihood$spec(rows, shared, likelihood), rows, shared), list(
    model = likelihood$core, family = shared$family, basis = shared$basis,
    names = shared[["names"]] %||% colnames(x),
    mass = if (!is.null(rows[["mass"]])) rows[["mass"]] / (shared$mass_unit %||% 1),
    weight_type = shared$weight_type, mass_unit = shared$mass_unit
  ))
}

# The entries of a spec that have a value for each row.
row_entries <- c(
  "x", "y", "prior", "offset", "guess", "mass", "given_x", "given_y", "given_offset", "roots",
  "x1", "x2", "limits", "positions"
)

spec_settings <- function(spec) spec[setdiff(names(spec), row_entries)]

spec_rows <- function(spec, rows) {
  own <- intersect(row_entries, names(spec))
  replace(spec, own, take_rows(spec[own], rows))
}

#' @param rows List with `x` and `y`; and `prior`, `offset`, `copies` and `groups`, or `NULL`.
#' @param rounding Number: the dispersion that rounding alone would give rows of weight 1.
#' @noRd
glm_spec <- function(rows, shared, likelihood, rounding = 1e-14) {
  n <- length(rows$y)
  prior <- rows$prior %||% rep(1, n)
  link <- shared$family$link
  list(
    x = rows$x, y = rows$y, prior = prior, offset = rows$offset %||% numeric(n), link = link,
    guess = shared$family$linkfun(likelihood$first_means(rows$y, prior, link)), level = 0,
    step = shared[["step"]] %||%
      likelihood$step(replace(rows, "prior", list(prior)), likelihood$counts),
    least_dispersion = shared$least_dispersion %||% max(rounding * typical_prior(rows), 1e-300)
  )
}

typical_prior <- function(rows) {
  if (is.null(rows$prior)) 1 else typical_size(rows$prior, rows$copies)
}

# The core's theta is the coefficients in the basis, less any `level`, and then any `phi`.
regression_parameters <- function(theta, spec) {
  own <- seq_along(theta) <= sum(spec$basis$estimable)
  list(beta = theta[own], phi = theta[!own])
}

regression_coefficients <- function(theta, spec) {
  beta <- regression_parameters(theta, spec)$beta
  beta[spec$basis$intercept] <- beta[spec$basis$intercept] + spec$level
  from_basis(beta, spec$basis, spec$names)
}

# The theta for a user's coefficients, or `NULL` for none.
regression_start <- function(start, spec) {
  if (!is.null(start)) {
    beta <- to_basis(start, spec$basis)
    beta[spec$basis$intercept] <- beta[spec$basis$intercept] - spec$level
    core_start(spec, beta)
  }
}

# `x` is in the basis.
linear_predictors <- function(theta, spec, x = spec$x, offset = spec$offset) {
  eta <- core_product(x, theta[seq_len(ncol(x))])
  if (spec$level != 0) eta <- eta + spec$level
  if (is.null(offset)) eta else eta + offset
}

# A row without weight may be fitted outside the family's range.
is_outside_range <- function(family, means) {
  (!family$validmu(-1) & means < 0) | (!family$validmu(2) & means > 1)
}

# There its deviance is infinite.
row_deviances <- function(family, y, means, prior) {
  outside <- which(is_outside_range(family, means))
  replace(family$dev.resids(y, replace(means, outside, 0.5), prior), outside, Inf)
}

# Regressions whose dispersion or share of extra zeros has a linear predictor of its own. Such a
# family has the variant "distributional" and the names of its `parts`, and a fit has those
# predictors as the columns of `further`.

#' The family and the formulas that the parts call for
#'
#' @param formulas From check_part_formulas().
#' @return A list with the `family` and the `formulas`. Where the likelihood has a dispersion, it
#'   is a part too.
#' @noRd
with_parts <- function(family, formulas) {
  likelihood <- regression_likelihood(family)
  for (name in setdiff(names(formulas), likelihood$formulas)) {
    able <- Filter(function(other) name %in% other$formulas, regression_likelihoods)
    able <- setdiff(vapply(able, `[[`, "", "name"), "censored")
    abort(
      c("unsupported", "argument"), ticked(part_arguments[[name]]), " is for the families ",
      toString(able), ", not ", family$family, ".\nChoose one of those, or leave it out."
    )
  }
  if (likelihood$counts && family$link != "log") {
    abort_argument("family", "one with the log link if there is a `ziformula`", family$link)
  }
  if ("disp" %in% likelihood$formulas) formulas$disp <- formulas$disp %||% ~1
  family$variants <- c(family$variants, "distributional")
  family$parts <- names(formulas)
  list(family = family, formulas = formulas)
}

#' What a likelihood says of itself once it has parts
#'
#' @param guess Function of the rows and the first predictor's guess: a named vector with a constant
#'   for each part.
#' @param slope Number: d log(sd) / d `disp`, for a continuous response.
#' @param ... More entries, as new_regression_likelihood() takes them.
#' @noRd
distributional <- function(core, guess, slope = NULL, rounding = function(rows) 1e-14, ...) {
  with_fields(list(
    core = core, slope = slope, parameter = NULL, overdispersed = NULL, absorbing = NULL,
    spec = function(rows, shared, likelihood) {
      spec <- glm_spec(rows, shared, likelihood, rounding(rows))
      with_further_spec(spec, rows, shared, guess(rows, spec$guess))
    },
    scale = function(phi, totals, family) list(sigma = 1, sigma_raw = 1),
    fitted = if (is.null(slope)) fitted_counts else fitted_with_precisions,
    describe = describe_parts
  ), list(...))
}

# Adds the further predictors to a spec. `guesses` has a constant for each.
with_further_spec <- function(spec, rows, shared, guesses) {
  parts <- shared$family$parts
  further <- rows[sprintf("x%d", seq_along(parts))]
  spec$guess <- cbind(spec$guess, matrix(guesses[parts], nrow(spec$x), length(parts), byrow = TRUE))
  if (any(vapply(further, function(z) any(z != 1), NA))) {
    spec$given_x <- do.call(cbind, c(list(spec$x), further))
  }
  spec[c("inflated", "dispersed")] <- as.list(names(part_arguments) %in% parts)
  with_pilot(c(spec, further, shared["basis"]), shared[["pilot"]])[c(names(spec), names(further))]
}

# The columns of each further predictor.
spec_further <- function(spec) unname(spec[intersect(c("x1", "x2"), names(spec))])

# A matrix of the further predictors, from their `columns` in the basis.
further_predictors <- function(theta, basis, columns) {
  coefficients <- by_predictor(theta, basis)[-1L]
  do.call(cbind, Map(function(own, z) core_product(z, own), coefficients, columns))
}

# A numeric radius ranks each row by its log-likelihood less its peak, the most that any location
# would give it. The peaks are those under `pilot`, the theta of "auto", and so are constants.
with_pilot <- function(spec, pilot) {
  if (!is.null(pilot)) {
    spec$guess[, -1L] <- further_predictors(pilot, spec$basis, spec_further(spec))
  }
  spec
}

# As new_problem()'s `run`. The pilot is found when a numeric radius first needs it.
piloted_run <- function(spec, control, max_eps) {
  delayedAssign("pilot", {
    found <- core_solve_by_rule(spec, core_settings(control, min(max_eps, control$max_eps)))
    if (is_regular(found)) found$theta
  })
  function(settings, entry) {
    if (settings$eps == 0 || !identical(entry, core_solve)) {
      return(entry(spec, settings))
    }
    if (settings$explore && !is.null(pilot)) {
      settings$warm_starts <- c(settings$warm_starts, list(pilot))
    }
    c(entry(with_pilot(spec, pilot), settings), list(pilot = pilot))
  }
}

#' The theta whose scale allows for the trimming of clean rows
#'
#' Under "auto" the reference has the factor by which that shrank the variances. At a numeric radius
#' it is found as for sigma(), unless rows are censored.
#'
#' @param totals From scale_totals().
#' @noRd
consistent_theta <- function(solution, spec, totals) {
  slope <- regression_likelihood(spec$family)$slope
  if (is.null(slope) || solution$eps == 0 || !is_regular(solution)) {
    return(solution$theta)
  }
  # sigma()'s factor also allows for the coefficients, which maximum likelihood does not.
  factor <- totals$factor * (1 - basis_rank(spec$basis) / totals$n)
  log_factor <- solution$rule_state$scale[1L] %||% sum(log(factor))
  z <- spec$x1
  own <- length(solution$theta) - ncol(z) + seq_len(ncol(z))
  replace(solution$theta, own, solution$theta[own] + log_factor / 2 / slope * unit_direction(z))
}

# The coefficients that give each row 1, or come nearest.
unit_direction <- function(z) {
  if (all(z[, 1L] == 1)) as.double(seq_len(ncol(z)) == 1L) else qr.coef(qr(z), rep(1, nrow(z)))
}

# As fitted_means(). `sigma` is the geometric mean of the trusted rows' scales, and the rows'
# `precisions` are relative to it.
fitted_with_precisions <- function(eta, y, fit) {
  log_sds <- regression_likelihood(fit$family)$slope * fit$further[, "disp"]
  c(fitted_means(eta, y, fit), precision_fields(log_sds, fit))
}

trusted_mean <- function(values, fit) {
  weights <- times_mass(fit$weights, fit[["mass"]])
  mass_mean(among_used_rows(fit, values)[weights > 0], weights[weights > 0])
}

precision_fields <- function(log_sds, fit) {
  typical <- trusted_mean(log_sds, fit)
  list(
    sigma = exp(typical), sigma_raw = exp(typical), dispersion = exp(2 * typical),
    precisions = (fit$prior_weights %||% 1) * exp(2 * (typical - log_sds))
  )
}

# What multiplies each row's deviance, or `NULL` for 1.
row_precisions <- function(fit) fit[["precisions"]] %||% fit$prior_weights

# The core's rows at a fit's coefficients, also for those that took no part.
describe_all_rows <- function(fit, wanted) {
  fit[c("used", "mass", "weight_type")] <- list(NULL, NULL, NULL)
  fit$model[["(weights)"]] <- NULL
  describe_rows(fit_block(fit)$spec, basis_coefficients(fit), wanted)
}

# A row's step by least squares would move the first predictor alone, so this is Newton's.
joint_steps <- function(fit) {
  block <- weigh_block(fit_block(fit), fit, "derivatives")
  rows <- sandwich_rows(block, FALSE, TRUE)
  roots <- information_roots(rows, times_mass(rows$w, rows$mass))
  block$weights[] <- 1
  scores <- times_mass(row_scores(sandwich_rows(block, FALSE, TRUE)), rows$size)
  scores %*% tcrossprod(inverse_root(roots, rep(1, nrow(roots))))
}

# ---- What can go wrong

# The rows of the smallest scale are named by any level that holds them all and no others.
abort_collapsed_dispersion <- function(log_sds, fit, weights) {
  rows <- which(log_sds < min(log_sds[weights > 0]) + log(10))
  frame <- sub_frame(fit$model, fit$parts$disp$terms)
  columns <- take_rows(factor_columns(frame), fit$used)
  shared <- Filter(function(values) length(unique(values[rows])) == 1L, columns)
  levels <- vapply(shared, function(values) quoted(values[rows[1L]]), "")
  everywhere <- length(rows) == length(log_sds)
  abort(
    "collapse", "The dispersion collapsed to 0 on ",
    if (everywhere) "all rows" else counted(length(rows), "row"),
    if (!everywhere && length(levels) > 0L) {
      paste0(", where ", paste(ticked(names(levels)), "is", levels, collapse = " and "))
    } else if (!everywhere) {
      paste0(" (", enumerate(among_used_rows(fit, row_names(fit))[rows]), ")")
    },
    ": the model fits those that keep their weight exactly.\n",
    if (everywhere) "Check the response" else "Merge that group with another in `dispformula`",
    if (any(weights < distrusted_below)) ", or lower `eps`", "."
  )
}

check_dispersion <- function(solution, spec, layout) {
  if (solution$status == "collapsed" && !is.null(layout$parts)) {
    further <- further_predictors(solution$theta, spec$basis, spec_further(spec))
    log_sds <- regression_likelihood(spec$family)$slope * further[, "disp"]
    abort_collapsed_dispersion(log_sds, layout, solution$weights)
  }
}

describe_parts <- function(fit) {
  meanings <- c(
    zi = "the log odds of an extra zero",
    disp = paste("the log of the", likelihood_of(fit)$dispersion)
  )
  parts <- names(fit$parts)
  c(
    paste0("The ", ticked(paste0(parts, "~")), " coefficients are for ", meanings[parts], "."),
    describe_bounds(fit)
  )
}

#' Tests for nested regressions
#'
#' `anova(fit)` tests each term of one fit, `anova(smaller, larger)` tests the terms in which two
#' fits differ, and `drop1()` tests those that could be removed. Use them in place of likelihood
#' ratios and AIC, which [do not apply][logLik.owl_fit] to re-weighted fits.
#'
#' These are Wald tests on the larger fit's [covariance][vcov.owl_regression]. The smaller fit gives
#' only its columns, so the two need not share `eps`.
#'
#' @section Random terms:
#' Two mixed models with the same fixed effects are tested on the random terms in which they differ.
#' To test the last such term, give the smaller model as a fit from [owl_lm()] or [owl_glm()].
#'
#' The statistic `LR` is twice the log of the ordinary likelihood ratio, restricted if the larger
#' fit uses REML. It leaves out the rows and the groups that the larger fit distrusts, so that one
#' bad group does not make a term significant. Its p-value comes from a parametric bootstrap:
#' responses are simulated from the smaller fit, and all of that is repeated on each, under any
#' `future::plan()`. The smallest p-value is `1 / (times + 1)`. The column `Variances` counts each
#' fit's variances and covariances of random effects.
#'
#' @param object A regression fit. The terms of a curve are its parameters.
#' @param ... More fits to the same rows, each nested in or around the one
#'   before. With none, each term is tested given all the others, except those that
#'   contain it. These are type II tests, whose hypotheses come from the design and do not
#'   depend on the reference levels.
#'   For `drop1()`, it must be empty.
#' @param scope A formula or character vector: the terms to test. The default is those
#'   that no other term contains.
#' @param test String: `"F"` or `"Chisq"`. `NULL` means F when the covariance has finite
#'   degrees of freedom, and chi-squared otherwise. Likelihood-ratio and score tests
#'   are refused.
#' @param times Whole number of simulations, for a test of random terms.
#' @param seed Whole number for those simulations, or `NULL` to use R's random stream.
#' @inheritParams vcov.owl_regression
#' @return A data frame of class `anova`. It has the denominator's
#'   [degrees of freedom][vcov.owl_regression], `DenDF`, for a mixed model or if any are fewer than
#'   usual.
#' @examples
#' full <- owl_lm(mpg ~ wt + factor(cyl), mtcars)
#' anova(full)
#' anova(update(full, . ~ wt), full)
#' drop1(update(full, . ~ . + wt:hp + hp))
#'
#' sites <- owl_glmer(y ~ lbase + (1 | subject), MASS::epil, poisson)
#' anova(owl_glm(y ~ lbase, poisson, MASS::epil), sites, times = 19, seed = 1)
#' @importFrom stats anova
#' @export
anova.owl_regression <- function(object, ..., test = NULL, vcov = NULL, cluster = NULL,
                                 times = 199L, seed = NULL) {
  check_dots(..., .generic = "anova", .passed = c("", fits_named(...)))
  if (!is.null(test)) test <- check_choice(test, "test", c("F", "Chisq"))
  fits <- Filter(Negate(is.null), c(list(object), dots_named(c("", fits_named(...)), ...)))
  fits <- lapply(unname(fits), check_fit, name = "...")
  random <- differ_in_random_terms(fits)
  wald <- list(test = test, vcov = vcov, cluster = cluster)
  check_unused(if (random) wald else list(times = if (!missing(times)) times, seed = seed), random)
  if (random) {
    return(random_term_table(fits, times, seed))
  }
  fits <- lapply(fits, with_covariance, NULL, vcov, cluster, parent.frame())
  object <- fits[[1L]]
  if (length(fits) == 1L) {
    labels <- model_terms(object)$labels
    heading <- "Wald tests of each term, given all the others that do not contain it\n"
    return(wald_table(term_tests(object, seq_along(labels)), labels, heading, test, object))
  }
  for (fit in fits) check_in_memory(fit, "Comparing fits")
  tests <- Map(nested_test, fits[-length(fits)], fits[-1L])
  heading <- c("Wald tests of nested fits\n", models_heading(fits))
  tests <- c(list(tests[[1L]] * NA), tests)
  usual_df <- vapply(fits, reference_df, 0)
  table <- wald_table(tests, seq_along(fits), heading, test, object, min(usual_df))
  residual_df <- vapply(fits, df.residual, numeric(1L))
  structure(cbind(Res.Df = residual_df, table), class = class(table), heading = heading)
}

# `arguments` is a named list of those that are for the other kind of test.
check_unused <- function(arguments, random) {
  for (name in names(Filter(Negate(is.null), arguments))) {
    rule <- paste("left out", if (random) "when" else "unless", "the fits differ in random terms")
    abort_argument(name, rule, arguments[[name]])
  }
}

models_heading <- function(fits) {
  paste0("Model ", seq_along(fits), ": ", vapply(fits, model_label, ""), collapse = "\n")
}

model_label <- function(fit) {
  parts <- vapply(fit$parts, function(part) deparse1(formula(part$terms)), "")
  toString(c(deparse1(formula(fit)), sprintf("%s %s", names(parts), parts)))
}

# The names that fits have among the dots.
fits_named <- function(...) {
  is_fit <- function(i) tryCatch(inherits(...elt(i), "owl_fit"), error = function(e) FALSE)
  names <- dots_names(...)
  names[Filter(is_fit, which(nzchar(names)))]
}

#' @rdname anova.owl_regression
#' @importFrom stats drop1
#' @export
drop1.owl_regression <- function(object, scope = NULL, test = NULL, ..., vcov = NULL,
                                 cluster = NULL) {
  check_dots(..., .generic = "anova")
  object <- with_covariance(object, NULL, vcov, cluster, parent.frame())
  if (!is.null(test)) test <- check_choice(test, "test", c("F", "Chisq"))
  labels <- model_terms(object)$labels
  if (inherits(scope, "formula")) {
    scope <- attr(terms(stats::update.formula(formula(terms(object)), scope)), "term.labels")
  }
  variables <- model_terms(object)$variables
  holders <- colSums(crossprod(variables) == rep(colSums(variables), each = ncol(variables)))
  scope <- scope %||% labels[holders == 1L]
  terms <- if (length(scope) > 0L) check_terms(scope, "scope", labels)
  tests <- term_tests(object, terms, marginal = FALSE)
  wald_table(tests, labels[terms], "Wald tests of dropping each term\n", test, object)
}

#' A test of each of the given terms
#'
#' @param terms Integer vector of their positions, with 0 for the intercept.
#' @param marginal Logical: whether to test a term as if those that contain it were absent.
#'   That takes the combinations of its and their coefficients which are uncorrelated with theirs
#'   under the design's own covariance. A sandwich's would make the hypothesis depend on its noise.
#' @noRd
term_tests <- function(fit, terms, marginal = TRUE) {
  covariance <- basis_covariance(fit)
  variables <- model_terms(fit)$variables
  aliasing <- fit$basis$aliasing$directions
  lapply(terms, function(j) {
    holders <- if (marginal) {
      which(colSums(variables[variables[, j], , drop = FALSE]) == sum(variables[, j]))
    }
    given <- dropping_constraints(fit, setdiff(holders, j), aliasing)
    both <- rbind(given, dropping_constraints(fit, c(holders, j), aliasing))
    constraints <- both[independent_rows(both) & seq_len(nrow(both)) > nrow(given), , drop = FALSE]
    if (nrow(given) > 0L && nrow(constraints) > 0L) {
      shared <- (covariance$design %||% covariance$matrix) %*% t(given)
      inverse <- stable_inverse(given %*% shared)
      if (is.null(inverse) || any(is_undetermined(given, covariance))) {
        return(c(size = nrow(constraints), statistic = NA, df = covariance$df))
      }
      constraints <- constraints - constraints %*% shared %*% inverse %*% given
    }
    wald_test(fit, constraints, covariance)
  })
}

# A row for each combination of the coefficients that is 0 in the model without some terms. An
# aliased column of another term can take the place of one of theirs, which is then not tested.
dropping_constraints <- function(fit, terms, aliasing) {
  estimable <- fit$basis$estimable
  dropped <- fit$assign %in% terms
  constraints <- diag(fit$rank)[dropped[estimable], , drop = FALSE]
  ties <- aliasing[dropped & estimable, !dropped[!estimable], drop = FALSE]
  if (!any(ties != 0)) {
    return(constraints)
  }
  decomposition <- qr(ties)
  free <- qr.Q(decomposition, complete = TRUE)[, -seq_len(decomposition$rank), drop = FALSE]
  crossprod(free, constraints)
}

# Flags the rows that are no combination of earlier ones.
independent_rows <- function(matrix) {
  decomposition <- qr(t(matrix))
  seq_len(nrow(matrix)) %in% decomposition$pivot[seq_len(decomposition$rank)]
}

# Tests that `constraints` times the coefficients, in the fit's basis, is as at `point`.
wald_test <- function(fit, constraints, covariance, point = 0) {
  values <- constraints %*% (basis_coefficients(fit) - point)
  size <- nrow(constraints)
  testable <- size > 0L && size <= covariance$df && !any(is_undetermined(constraints, covariance))
  inverse <- if (testable) stable_inverse(constraints %*% covariance$matrix %*% t(constraints))
  statistic <- if (is.null(inverse)) NA_real_ else sum(values * inverse %*% values)
  df <- if (is.null(inverse)) covariance$df else joint_df(constraints, covariance)
  if (covariance$df == Inf && df < Inf) {
    # The test stays a chi-squared one, with the 5% point of that F.
    statistic <- statistic * stats::qf(0.95, size, Inf) / stats::qf(0.95, size, df)
    df <- Inf
  }
  c(size = size, statistic = statistic, df = df)
}

basis_coefficients <- function(fit) to_basis(coef(fit), fit$basis)

wald_table <- function(tests, labels, heading, test, fit, usual_df = reference_df(fit)) {
  tests <- as.data.frame(matrix(as.double(unlist(tests)), ncol = 3L, byrow = TRUE))
  names(tests) <- c("size", "statistic", "df")
  test <- test %||% if (any(is.finite(tests$df))) "F" else "Chisq"
  if (test == "Chisq") tests$df[] <- Inf
  p_values <- stats::pf(tests$statistic / tests$size, tests$size, tests$df, lower.tail = FALSE)
  table <- if (test == "F") {
    data.frame(
      Df = tests$size, F = tests$statistic / tests$size, `Pr(>F)` = p_values, check.names = FALSE
    )
  } else {
    data.frame(
      Df = tests$size, Chisq = tests$statistic, `Pr(>Chisq)` = p_values, check.names = FALSE
    )
  }
  if (test == "F" && (inherits(fit, "owl_lmer") || any(tests$df < usual_df, na.rm = TRUE))) {
    table <- cbind(table[1L], DenDF = tests$df, table[-1L])
  }
  row.names(table) <- labels
  structure(table, class = c("anova", "data.frame"), heading = heading)
}

nested_test <- function(first, second) {
  check_comparable(first, second)
  larger <- if (first$rank > second$rank) first else second
  smaller <- if (first$rank > second$rank) second else first
  if (!all(names(smaller$basis$parts) %in% names(larger$basis$parts))) {
    abort_not_nested(smaller, larger)
  }
  hypothesis <- nested_hypothesis(larger, smaller)
  wald_test(larger, hypothesis$constraints, basis_covariance(larger), hypothesis$point)
}

# A list: the `constraints` of the `smaller` fit's model, and a `point` that meets them.
nested_hypothesis <- function(larger, smaller) UseMethod("nested_hypothesis")

#' @export
nested_hypothesis.owl_regression <- function(larger, smaller) {
  columns <- lapply(list(smaller, larger), nested_columns, larger)
  list(constraints = nesting_constraints(smaller, larger, columns), point = 0)
}

check_same_rows <- function(first, second) {
  outline <- function(fit) {
    list(
      likelihood_of(fit)$name, family(fit)$link, nobs(fit), given_weights(fit), fit$mass,
      frame_offset(fit$model), unname(unclass(fit$model[[1L]])), family(fit)[["dist"]],
      inherits(fit, "owl_nls")
    )
  }
  same <- inherits(second, "owl_regression") && isTRUE(all.equal(outline(first), outline(second)))
  if (!same) {
    abort(
      "not_nested", "The fits must share their rows, response, family, weights and offset.\n",
      "Missing values in one model's variables are a common cause: drop those rows first."
    )
  }
}

check_comparable <- function(first, second) {
  check_same_rows(first, second)
  if (is.null(first$parts$zi) != is.null(second$parts$zi)) {
    abort(
      "not_nested", "Both fits must have a `ziformula`, or neither: a chance of 0 has no Wald ",
      "test.\nCompare the observed zeros with those of simulate()."
    )
  }
  if (!identical(effect_terms(first), effect_terms(second))) {
    abort(
      "not_nested", "The fits must have the same `absorb` or random effects: a Wald test is of ",
      "coefficients only.\nTo test a random term, use anova()."
    )
  }
}

# The columns `x`, and one for each further predictor, which then has a row of its own. The rows
# span the same constraints as those of the model.
predictor_rows <- function(x, basis) {
  further <- diag(length(basis$centre) - ncol(x))
  if (length(further) == 0L) {
    return(x)
  }
  holds <- (ncol(x) + seq_len(nrow(further))) %in% basis$intercept
  further[holds, holds] <- further[holds, holds] - 1 / sum(holds)
  rbind(
    cbind(x, outer(rep(basis$sign %||% 1, nrow(x)), holds)),
    cbind(matrix(0, nrow(further), ncol(x)), further)
  )
}

# The rows of each predictor of the `larger` fit in turn, in the columns that `fit` has for it. A
# dispersion without a formula is constant.
nested_columns <- function(fit, larger) {
  kept <- larger$weights > 0
  x <- used_columns(fit)[kept, , drop = FALSE]
  parts <- names(larger$basis$parts)[-1L]
  if (length(parts) == 0L) {
    return(predictor_rows(x, fit$basis))
  }
  further <- stats::setNames(take_rows(further_columns(fit), fit$used), names(fit$parts))
  block_diagonal(c(list(x), lapply(parts, function(name) {
    further[[name]][kept, , drop = FALSE] %||% matrix(1, nrow(x))
  })))
}

abort_not_nested <- function(smaller, larger) {
  abort(
    "not_nested", "One fit's terms must lie strictly within the other's, but ",
    ticked(model_label(smaller)), " is not nested in ", ticked(model_label(larger)),
    ".\nCompare each with a model that holds both."
  )
}

# A row for each direction of the larger model that the smaller one rules out. `columns` has both
# fits' nested_columns().
nesting_constraints <- function(smaller, larger, columns, tolerance = 1e-12) {
  columns <- lapply(columns, function(x) {
    units <- pmax(sqrt(colSums(x^2)), 1e-300)
    structure(sweep(x, 2L, units, "/"), units = units)
  })
  inner <- columns[[1L]]
  outer <- columns[[2L]]
  decomposition <- qr(outer)
  if (ncol(inner) >= ncol(outer) || any(colSums(qr.resid(decomposition, inner)^2) > tolerance)) {
    abort_not_nested(smaller, larger)
  }
  allowed <- qr.coef(decomposition, inner)
  complement <- qr.Q(qr(replace(allowed, is.na(allowed), 0)), complete = TRUE)
  t(complement[, seq_len(ncol(outer)) > ncol(inner), drop = FALSE] * attr(outer, "units"))
}

#' Likelihood comparisons are refused
#'
#' Each fit chooses its own weights, so two fits' likelihoods are of different
#' data. `logLik()`, and with it [AIC()], [BIC()] and [step()], signals an error of class
#' `owl_error_unsupported`. Compare regressions with [anova()][anova.owl_regression],
#' and numbers of components with a range of `k` in [owl_mixture()].
#'
#' @section Fits that are not nested:
#' A fit can raise its likelihood, and its R-squared, by distrusting more rows, so neither says
#' which of two models is better. Test each against a model that holds both, with `anova()`. Or
#' compare a robust error of prediction on rows that were held out, such as the median absolute
#' error.
#'
#' @param object An owl fit.
#' @param ... Not used.
#' @return Nothing: it always signals an error.
#' @examples
#' try(AIC(owl_lm(dist ~ speed, cars)))
#' @importFrom stats logLik
#' @export
logLik.owl_fit <- function(object, ...) {
  abort(
    "unsupported",
    "logLik(), AIC() and BIC() do not apply: each owl fit weights the data its own way.\n",
    "Use anova() for nested regressions, or a range of `k` for mixtures."
  )
}

#' @importFrom stats extractAIC
#' @export
extractAIC.owl_fit <- function(fit, scale, k, ...) logLik(fit)

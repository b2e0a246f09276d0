# The methods of an ordinal fit, for owl's generics and for other packages'.

#' @export
design_columns.owl_ordinal <- function(fit, x) without_intercept(x)

# A threshold with no trusted row on one side is infinite, or nearly so.
#' @export
basis_covariance.owl_ordinal <- function(fit) {
  covariance <- NextMethod()
  below <- cumsum(!is_lost_category(fit))
  infinite <- fit$basis$intercept[utils::head(below == 0L | below == max(below), -1L)]
  directions <- diag(length(covariance$unknown))[, infinite, drop = FALSE]
  covariance$open <- cbind(open_directions(covariance), directions)
  covariance$unknown[infinite] <- TRUE
  covariance
}

#' Predict from an ordinal regression
#'
#' Gives each row's most probable category, or with `type = "probs"` the probability of each. Prefer
#' the probabilities in a report, since the most probable category may itself be far from certain.
#'
#' @param object A fit from [owl_ordinal()].
#' @param type String. For `predict()`: `"class"`, the most probable category; `"probs"`, the
#'   probability of each; or `"link"`, the linear predictor `x %*% beta`. For `residuals()`:
#'   `"deviance"`; `"pearson"`, the row's score over its standard deviation; or `"response"`, the
#'   chance of a lower category less that of a higher one. With two categories these are [glm()]'s.
#'   `"quantile"` is as for [other regressions][owl_regression_methods].
#' @param se.fit,interval,level Whether to add standard errors, and `"confidence"` limits of that
#'   coverage. They are not for classes. A probability's limits are found on the logit scale.
#' @inheritParams predict.owl_regression
#' @return A factor of classes, a matrix of probabilities with a column for each category, or a
#'   vector. With `se.fit` or `interval`, a list of such results: `fit`, `se.fit`, `lwr` and `upr`.
#' @examples
#' fit <- owl_ordinal(Sat ~ Infl + Type, MASS::housing, weights = Freq)
#' tenants <- data.frame(Infl = c("Low", "High"), Type = "Tower")
#' predict(fit, tenants)
#' predict(fit, tenants, "probs", interval = "confidence")
#' @export
predict.owl_ordinal <- function(object, newdata = NULL, type = c("class", "probs", "link"),
                                se.fit = FALSE, interval = c("none", "confidence"), level = 0.95,
                                na.action = stats::na.pass, ..., vcov = NULL, cluster = NULL) {
  check_dots(..., .generic = "predict")
  fit <- with_covariance(object, NULL, vcov, cluster, parent.frame())
  type <- check_choice(type, "type", c("class", "probs", "link"))
  has_limits <- check_choice(interval, "interval", c("none", "confidence")) != "none"
  rows <- predicted_rows(fit, as_new_rows(newdata), na.action)
  pad <- function(values) stats::napredict(rows$na.action, values)
  values <- switch(type,
    class = most_probable(fit, rows$eta),
    probs = category_chances(fit, rows$eta),
    link = rows$eta
  )
  if (!check_flag(se.fit, "se.fit") && !has_limits) {
    return(pad(values))
  }
  if (type == "class") abort_argument("type", "\"probs\" or \"link\" for standard errors", type)
  covariance <- basis_covariance(fit)
  gradients <- ordinal_gradients(fit, rows$x %||% model.matrix(fit), rows$eta, type)
  errors <- values
  errors[] <- ifelse(is.na(values), NA, combination_errors(gradients, covariance))
  scale <- stats::make.link(if (type == "probs") "logit" else "identity")
  limit <- function(side) {
    centres <- through_link(scale$linkfun, c(values))
    quantiles <- critical_value(level, combination_df(gradients, covariance))
    width <- quantiles * c(errors) / through_link(scale$mu.eta, centres)
    replace(values, TRUE, through_link(scale$linkinv, centres + side * width))
  }
  limits <- if (has_limits) list(lwr = limit(-1), upr = limit(1))
  lapply(c(list(fit = values), if (se.fit) list(se.fit = errors), limits), pad)
}

most_probable <- function(fit, eta) {
  best <- max.col(category_chances(fit, eta), "first")
  stats::setNames(factor(best, seq_along(categories(fit)), categories(fit)), names(eta))
}

#' The derivatives of predictions in the coefficients of the fit's basis
#'
#' @param x Model matrix of the rows.
#' @param type String: `"link"`; `"cumulative"`, each threshold less that; or `"probs"`.
#' @return A matrix with all the rows for each threshold or category in turn.
#' @noRd
ordinal_gradients <- function(fit, x, eta, type) {
  count <- length(fitted_thresholds(fit))
  centred <- in_basis(x, fit$basis)
  if (type == "link") {
    uncentred <- sweep(centred, 2L, fit$basis$centre[seq_len(ncol(centred))], "+")
    return(cbind(uncentred, matrix(0, nrow(x), count)))
  }
  cumulative <- cbind(
    -centred[rep(seq_len(nrow(x)), count), , drop = FALSE], diag(count) %x% rep(1, nrow(x))
  )
  if (type == "cumulative") {
    return(cumulative)
  }
  densities <- ordinal_links[[fit$family$link]]$density(outer(-eta, fitted_thresholds(fit), "+"))
  none <- matrix(0, nrow(x), ncol(cumulative))
  rbind(c(densities) * cumulative, none) - rbind(none, c(densities) * cumulative)
}

# For each row and category, the derivative of the log of its chance in the linear predictor.
category_scores <- function(fit) {
  limits <- category_limits(fit, fit$linear.predictors)
  density <- ordinal_links[[fit$family$link]]$density
  (density(limits$lower) - density(limits$upper)) / pmax(fit$fitted.values, 1e-300)
}

#' @export
row_information.owl_ordinal <- function(fit) rowSums(fit$fitted.values * category_scores(fit)^2)

#' @rdname predict.owl_ordinal
#' @export
residuals.owl_ordinal <- function(object, type = "deviance", ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  scores <- own_category(category_scores(fit), fit$y)
  values <- switch(check_choice(type, "type", c("deviance", "pearson", "response", "quantile")),
    quantile = quantile_residuals(fit),
    deviance = {
      ratios <- largest_chances(fit)[fit$y + 1] / own_category(fit$fitted.values, fit$y)
      ifelse(scores == 0, sign(fit$residuals), sign(scores)) * sqrt(2 * log(pmax(ratios, 1)))
    },
    pearson = scores / sqrt(pmax(row_information(fit), 1e-300)),
    response = fit$residuals
  )
  stats::naresid(fit$na.action, stats::setNames(values, names(fit$residuals)))
}

# The most that any linear predictor can give each category.
largest_chances <- function(fit) {
  inner <- vapply(diff(fitted_thresholds(fit)), function(width) {
    chance <- function(lower) chance_between(fit$family$link, lower, lower + width)
    stats::optimize(chance, c(-width, 0) + c(-1, 1), maximum = TRUE, tol = 1e-8)$objective
  }, 0)
  c(1, inner, 1)
}

#' @export
row_details.owl_ordinal <- function(fit) {
  list(
    observed = fit$model[[1L]], fitted = most_probable(fit, fit$linear.predictors),
    residual = fit$residuals, probability = own_category(fit$fitted.values, fit$y)
  )
}

#' @export
new_row_columns.owl_ordinal <- function(fit, newdata, type) {
  list(.fitted = predict(fit, newdata, if (type == "link") "link" else "class"))
}

#' @export
simulate.owl_ordinal <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  fit <- check_fit(object, "object")
  fit$fitted.values <- fit$linear.predictors
  simulations(fit, nsim, seed, function() fit$linear.predictors)
}

#' @export
tidy.owl_ordinal <- function(x, ...) {
  cbind(tidy.owl_fit(x, ...), coef.type = ifelse(x$assign < 0L, "threshold", "coefficient"))
}

# ---- Partners

get_predict.owl_ordinal <- function(model, newdata = NULL, type = "probs", ...) {
  check_dots(..., .generic = "partner")
  type <- check_choice(type %||% "probs", "type", c("probs", "response", "link"))
  values <- predict(model, newdata %||% model$model, if (type == "link") "link" else "probs")
  rowid <- newdata[["rowid"]] %||% seq_len(NROW(values))
  rows <- data.frame(rowid, estimate = c(unname(values)))
  if (type != "link") rows$group <- factor(col(values), seq_len(ncol(values)), colnames(values))
  rows
}

# The modes are those that emmeans has for polr(). It gets the estimates on the grid as they are,
# with their covariance by the delta method.
emm_basis.owl_ordinal <- function(object, trms, xlev, grid, vcov. = NULL, mode = "latent", ...) {
  if (is.function(vcov.)) vcov. <- vcov.(object, ...) else check_dots(..., .generic = "partner")
  modes <- c("latent", "linear.predictor", "cum.prob", "exc.prob", "prob", "mean.class")
  mode <- check_choice(mode, "mode", modes)
  fit <- with_covariance(object, vcov = vcov.)
  rows <- suppressWarnings(predicted_rows(fit, grid), classes = "owl_warning_unidentified")
  thresholds <- fitted_thresholds(fit)
  count <- length(thresholds)
  on_link <- mode %in% c("latent", "linear.predictor")
  # Each mode is linear in the thresholds less the linear predictor, or in the probabilities.
  combination <- switch(mode,
    latent = t(rep(-1 / count, count)),
    linear.predictor = diag(count),
    cum.prob = outer(seq_len(count), 0:count, ">"),
    exc.prob = outer(seq_len(count), 0:count, "<="),
    prob = diag(count + 1L),
    mean.class = t(seq_len(count + 1L))
  ) %x% diag(nrow(grid))
  eta <- replace(rows$eta, is.na(rows$eta), 0)
  values <- if (on_link) outer(-eta, thresholds, "+") else category_chances(fit, eta)
  gradients <- combination %*%
    ordinal_gradients(fit, rows$x, eta, if (on_link) "cumulative" else "probs") %*%
    solve(basis_transform(fit$basis), tol = 0)
  known <- rep_len(!is.na(rows$eta), nrow(gradients))
  gradients <- gradients[known, , drop = FALSE]
  labels <- list(cut = names(thresholds))
  if (mode == "prob") labels <- stats::setNames(list(categories(fit)), names(fit$model)[1L])
  misc <- list(offset.mult = 0)
  if (!on_link) {
    name <- sub("cum.", "cum", mode, fixed = TRUE)
    misc$postGridHook <- function(object, ...) stats::update(object, estName = name)
  }
  if (nrow(combination) > nrow(grid) || mode %in% modes[2:4]) misc$ylevs <- labels
  if (mode == "linear.predictor") misc[c("tran", "inv.lbl")] <- list(fit$family$link, "cumprob")
  list(
    X = diag(length(known)), bhat = replace(c(combination %*% c(values)), !known, NA),
    nbasis = if (all(known)) matrix(NA) else diag(length(known))[, !known, drop = FALSE],
    V = gradients %*% finite_covariance(fit) %*% t(gradients), misc = misc,
    dffun = function(k, dfargs) dfargs$of(k),
    dfargs = list(of = emmeans_df(basis_covariance(fit), gradients %*% basis_transform(fit$basis)))
  )
}

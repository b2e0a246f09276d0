# What a regression can predict. A quantity is a function of a row's linear predictors: the `first`,
# and those of any parts. Its intervals are found on the scale of its link.

#' @param uses Character vector: the predictors that it depends on.
#' @param link String, or a list with `linkinv` and `mu.eta`.
#' @param value,slopes Functions of a list of those predictors: the quantity on the scale of its
#'   link, and a list of its derivatives in each. `NULL` means the one predictor itself.
#' @param is_mean Logical: whether it is the mean of the response.
#' @noRd
new_quantity <- function(uses, link = "identity", value = NULL, slopes = NULL, is_mean = FALSE) {
  list(
    uses = uses, link = if (is.character(link)) stats::make.link(link) else link,
    value = value %||% function(eta) eta[[uses]], is_linear = is.null(value), is_mean = is_mean,
    slopes = slopes %||% function(eta) stats::setNames(list(1), uses)
  )
}

# By the names that predict() has for them.
fit_quantities <- function(fit) {
  family <- family(fit)
  quantities <- list(
    link = new_quantity("first", is_mean = family$link == "identity"),
    response = new_quantity("first", family, is_mean = TRUE)
  )
  if (!is.null(fit$parts$disp)) quantities$disp <- new_quantity("disp", "log")
  with_fields(quantities, likelihood_of(fit)$quantities(fit))
}

# A mixed model keeps those of its dispersion apart.
part_coefficients <- function(fit, name) {
  fit$parts[[name]]$coefficients %||% by_predictor(fit$coefficients, fit$basis, TRUE)[[name]]
}

# As predicted_rows(), for a part.
part_rows <- function(fit, name, newdata) {
  part <- with_fields(fit$parts[[name]], list(coefficients = part_coefficients(fit, name)))
  class(part) <- "owl_regression"
  rows <- if (is.null(newdata)) {
    x <- `rownames<-`(block_matrix(part, fit$model), row.names(fit$model))
    eta <- x[, part$basis$estimable, drop = FALSE] %*% part$coefficients[part$basis$estimable]
    list(x = x, eta = stats::setNames(c(eta), rownames(x)), na.action = fit$na.action)
  } else {
    new_predictors(part, newdata, stats::na.pass)
  }
  identified_only(part, rows)
}

#' A quantity for the rows of `newdata`, or for the fitted ones
#'
#' @param also Character vector of more predictors to find.
#' @return A list: the predictors `eta`, the `value`, the `na.action` and any `prior` weights; and a
#'   function that gives the value's `gradients` in the coefficients of the fit's basis.
#' @noRd
quantity_rows <- function(fit, quantity, newdata, na_action = stats::na.pass, also = NULL) {
  uses <- union(quantity$uses, also)
  alone <- identical(uses, "first")
  rows <- lapply(stats::setNames(nm = uses), function(name) {
    if (name != "first") {
      return(part_rows(fit, name, newdata))
    }
    predicted_rows(fit, newdata, if (alone) na_action else stats::na.pass)
  })
  eta <- lapply(rows, `[[`, "eta")
  omitted <- rows[[1L]]$na.action
  kept <- NULL
  if (!alone && !is.null(newdata)) {
    omitted <- attr(match.fun(na_action %||% stats::na.pass)(as.data.frame(eta)), "na.action")
    if (!is.null(omitted)) kept <- -omitted
    eta <- take_rows(eta, kept)
  }
  gradients <- function() {
    slopes <- quantity$slopes(eta)
    bases <- fit$basis$parts %||% list(first = fit$basis)
    if (!all(names(slopes) %in% names(bases))) abort_no_method("That standard error", fit)
    columns <- Map(function(basis, name) {
      if (is.null(slopes[[name]])) {
        return(matrix(0, length(eta[[1L]]), sum(basis$estimable)))
      }
      x <- in_basis(rows[[name]][["x"]] %||% model.matrix(fit), basis)
      take_rows(list(x), kept)[[1L]] * slopes[[name]]
    }, bases, names(bases))
    if (length(columns) == 1L) columns[[1L]] else do.call(cbind, columns)
  }
  list(
    eta = eta, value = quantity$value(eta), gradients = gradients, na.action = omitted,
    prior = rows$first$prior
  )
}

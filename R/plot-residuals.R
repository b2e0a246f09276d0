# Pictures of a regression's residuals.

against_fitted <- function(fit, values, name) {
  eta <- among_used_rows(fit, fit$linear.predictors %||% fit$fitted.values)
  axis <- if (likelihood_of(fit)$linear) "Fitted value" else "Linear predictor"
  named_points(eta, values, axis, name)
}

residuals_picture <- function(fit, labels) {
  measure <- row_measure(fit)
  rows_picture(fit, "Residuals", against_fitted(fit, measure$values, measure$name), labels)
}

# Outliers would shift the quantiles of all the other rows, so they go at the nearer end.
quantiles_picture <- function(fit, labels) {
  values <- row_influence(fit)$deviance
  trusted <- fit$weights >= distrusted_below & !is.na(values)
  order <- which(trusted)[order(values[trusted])]
  mass <- fit$mass[order] %||% rep(1, length(order))
  quantiles <- if (any(trusted)) stats::qnorm((cumsum(mass) - mass / 2) / sum(mass)) else 0
  below <- replace(findInterval(values, values[order]), order, seq_along(order))
  points <- named_points(
    quantiles[pmax(below, 1L)], values, "Normal quantile", row_measure(fit)$name
  )
  rows_picture(
    fit, "Normal Q-Q", points, labels,
    picture_layer("line", "Normal", x = range(quantiles), y = range(quantiles)),
    styles = rbind(trust_styles(), picture_styles("Normal", okabe_ito[["grey"]]))
  )
}

scale_picture <- function(fit, labels) {
  sizes <- sqrt(abs(row_influence(fit)$deviance))
  points <- against_fitted(fit, sizes, "Root of absolute standardised residual")
  rows_picture(fit, "Scale and location", points, labels)
}

leverage_picture <- function(fit, labels) {
  rows <- row_influence(fit)
  name <- residual_name(fit, "Pearson")
  points <- named_points(rows$hat, rows$pearson, "Leverage at full weight", name)
  rows_picture(fit, "Residuals and leverage", points, labels)
}

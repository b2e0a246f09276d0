# Pictures of a regression's residuals.

against_fitted <- function(fit, values, name) {
  eta <- among_used_rows(fit, fit$linear.predictors %||% fit$fitted.values)
  axis <- if (likelihood_of(fit)$linear) "Fitted value" else "Linear predictor"
  named_points(eta, values, axis, name)
}

residual_styles <- function() {
  rbind(trust_styles(), zero_style(), picture_styles("Smoother", okabe_ito[["orange"]]))
}

zero_layer <- function() picture_layer("hline", "Zero", y = 0)

residuals_picture <- function(fit, labels) {
  measure <- row_measure(fit)
  rows_picture(
    fit, "Residuals", against_fitted(fit, measure$values, measure$name), labels, zero_layer(),
    styles = residual_styles(), smooth = TRUE
  )
}

# Those that are standard normal under the model.
normal_residuals <- function(fit) {
  if (has_discrete_response(fit)) row_measure(fit)$values else row_influence(fit)$deviance
}

# Every row has its own quantile, so a heavy tail bends away smoothly and errors stand apart.
quantiles_picture <- function(fit, labels) {
  values <- normal_residuals(fit)
  order <- order(values, na.last = NA)
  mass <- fit$mass[order] %||% rep(1, length(order))
  quantiles <- replace(NA * values, order, stats::qnorm((cumsum(mass) - mass / 2) / sum(mass)))
  # Outliers shift the others' quantiles, so the line goes through the trusted rows' quartiles.
  trusted <- fit$weights >= distrusted_below & is.finite(values)
  quartiles <- function(own) stats::quantile(own[trusted], c(0.25, 0.75), names = FALSE)
  x <- quartiles(quantiles)
  y <- quartiles(values)
  ends <- range(quantiles, 0, na.rm = TRUE)
  rows_picture(
    fit, "Normal Q-Q", named_points(quantiles, values, "Normal quantile", row_measure(fit)$name),
    labels,
    picture_layer("line", "Normal", x = ends, y = y[1L] + (ends - x[1L]) * diff(y) / diff(x)),
    styles = rbind(trust_styles(), picture_styles("Normal", okabe_ito[["grey"]]))
  )
}

scale_picture <- function(fit, labels) {
  name <- paste("Root of absolute", tolower(row_measure(fit)$name))
  points <- against_fitted(fit, sqrt(abs(normal_residuals(fit))), name)
  rows_picture(fit, "Scale and location", points, labels, styles = residual_styles(), smooth = TRUE)
}

leverage_picture <- function(fit, labels) {
  rows <- row_influence(fit)
  name <- residual_name(fit, "Pearson")
  points <- named_points(rows$hat, rows$pearson, "Leverage at full weight", name)
  rows_picture(
    fit, "Residuals and leverage", points, labels, zero_layer(),
    styles = residual_styles()
  )
}

# Pictures of a fit's rows.

# The quantity that a fit's weights are best read against, and its name.
row_measure <- function(fit) {
  if (inherits(fit, "owl_regression")) {
    fit$na.action <- NULL
    values <- among_used_rows(fit, residuals(fit, "deviance"))
    kind <- if (inherits(fit, "owl_lm")) "residual" else "deviance residual"
    return(
      list(
        values = values / if (fit$sigma > 0) fit$sigma else 1, name = paste("Standardised", kind)
      )
    )
  }
  switch(class(fit)[1L],
    owl_gaussian = list(values = fit$distances[fit$rows], name = "Robust distance"),
    owl_fitdistr = list(values = fit$x[, 1L], name = column_names(fit$x)),
    list(values = -fit$loglik, name = "Minus log-likelihood")
  )
}

# Positions of the rows to draw, the worst last so that they lie on top.
shown_rows <- function(fit, most = 5000L) {
  n <- length(fit$weights)
  rows <- seq_len(n)
  if (n > most) {
    worst <- order(fit$loglik)[seq_len(most / 5)]
    rows <- union(worst, as.integer(spread_rows(n, most * 4 / 5)))
  }
  rows[order(fit$weights[rows], fit$loglik[rows], decreasing = TRUE)]
}

row_labels <- function(fit, rows) {
  positions <- among_used_rows(fit, seq_along(fit$rows))[rows]
  as.character(row_names(fit)[positions] %||% fit$rows[positions])
}

# Labels for the last `count` of the shown rows, if they lost weight.
label_layer <- function(fit, rows, x, y, count) {
  worst <- rev(utils::tail(which(fit$weights[rows] < 1 - negligible_loss), count))
  picture_layer("text", "Label", x = x[worst], y = y[worst], label = row_labels(fit, rows[worst]))
}

label_style <- function() picture_styles("Label", "#000000", key = FALSE)

trust_styles <- function() {
  groups <- c("Trusted", "Distrusted")
  rbind(picture_styles(groups, okabe_ito[c("blue", "red")], c(16, 4)), label_style())
}

#' An axis that is linear over the bulk and logarithmic beyond, if outliers need it
#'
#' @return A list: the `positions` of the values, and `breaks`, or `NULL` if linear.
#' @noRd
squeezed_axis <- function(values, weights) {
  finite <- range(values, finite = TRUE)
  values <- pmin(pmax(values, finite[1L]), finite[2L])
  bulk <- range(values[weights >= distrusted_below | weights == max(weights)])
  if (diff(finite) <= 6 * diff(bulk) || diff(bulk) == 0) {
    return(list(positions = values))
  }
  unit <- 10^round(log10(diff(bulk) / 3))
  centre <- if (bulk[1L] <= unit && bulk[2L] >= -unit) 0 else unit * round(mean(bulk) / unit)
  squeeze <- function(x) asinh(x / unit - centre / unit)
  decades <- log10(max(abs(finite - centre))) - log10(unit)
  offsets <- unit * 10^seq(0, decades, by = ceiling(decades / 5))
  ticks <- centre + c(-rev(offsets), 0, offsets)
  list(positions = squeeze(values), breaks = stats::setNames(squeeze(ticks), sprintf("%g", ticks)))
}

weights_picture <- function(fit, labels) {
  measure <- row_measure(fit)
  rows <- shown_rows(fit)
  weights <- fit$weights[rows]
  axis <- squeezed_axis(measure$values[rows], weights)
  groups <- c("Trusted", "Distrusted")
  new_picture(
    paste("Weights at eps =", format(fit$eps, digits = 3L)),
    paste0(measure$name, if (!is.null(axis$breaks)) " (far values squeezed)"), "Weight",
    trust_styles(),
    picture_layer(
      "point", groups[1L + (weights < distrusted_below)],
      x = axis$positions, y = weights
    ),
    label_layer(fit, rows, axis$positions, weights, labels),
    breaks = axis$breaks
  )
}

residuals_picture <- function(fit, labels) {
  measure <- row_measure(fit)
  rows <- shown_rows(fit)
  trusted <- fit$weights[rows] >= distrusted_below
  eta <- among_used_rows(fit, fit$linear.predictors %||% fit$fitted.values)
  points <- cbind(eta[rows], measure$values[rows])
  drawn <- within_view(points, trusted)
  new_picture(
    paste0("Residuals", if (any(drawn != points)) " (far rows at the edge)"),
    if (inherits(fit, "owl_lm")) "Fitted value" else "Linear predictor", measure$name,
    trust_styles(),
    picture_layer(
      "point", ifelse(trusted, "Trusted", "Distrusted"),
      x = drawn[, 1L], y = drawn[, 2L]
    ),
    label_layer(fit, rows, drawn[, 1L], drawn[, 2L], labels)
  )
}

# Far rows are drawn at the edge, or the rest would shrink to a dot.
within_view <- function(points, trusted) {
  apply(points, 2L, function(values) {
    bulk <- range(values[trusted], finite = TRUE)
    reach <- 2 * if (diff(bulk) > 0) diff(bulk) else 1
    pmin(pmax(values, bulk[1L] - reach), bulk[2L] + reach)
  })
}

#' Histograms of the data before and after re-weighting
#'
#' The range is that of the trusted rows, widened to at most three times. Rows
#' beyond it are counted in the end bars.
#'
#' @param curve Function from values to the model's density, or `NULL`.
#' @noRd
histogram_picture <- function(values, weights, name, curve = NULL, counts = FALSE) {
  bulk <- range(values[weights >= min(distrusted_below, max(weights))])
  limits <- pmin(pmax(range(values, finite = TRUE), bulk[1L] - diff(bulk)), bulk[2L] + diff(bulk))
  beyond <- sum(values < limits[1L] | values > limits[2L])
  breaks <- pretty(
    limits + c(-0.5, 0.5) * (diff(limits) == 0), min(max(1.5 * sqrt(length(values)), 10), 60)
  )
  if (counts) {
    breaks <- seq(
      limits[1L] - 0.5, limits[2L] + diff(limits) / 80 + 0.5, ceiling((diff(limits) + 1) / 80)
    )
  }
  bins <- findInterval(values, breaks, all.inside = TRUE)
  heights <- function(w) {
    sums <- rowsum(w, bins)
    replace(
      numeric(length(breaks) - 1L), as.integer(rownames(sums)), sums
    ) / length(values) / diff(breaks)
  }
  bars <- function(geom, group, w) {
    picture_layer(geom, group, xmin = breaks[-length(breaks)], xmax = breaks[-1L], y = heights(w))
  }
  grid <- seq(limits[1L], limits[2L], length.out = 400L)
  if (counts) grid <- unique(round(grid))
  groups <- c("Data", "Re-weighted", "Model")
  new_picture(
    "Before and after re-weighting",
    paste0(name, if (beyond > 0L) paste0(" (", counted(beyond, "far row"), " at the edge)")),
    "Density", picture_styles(groups, okabe_ito[c("red", "sky", "black")], c(0, 15, NA)),
    bars("bar", groups[2L], weights), bars("outline", groups[1L], rep(1, length(values))),
    if (!is.null(curve)) picture_layer("line", groups[3L], x = grid, y = curve(grid))
  )
}

reweighting_picture <- function(fit) {
  if (inherits(fit, "owl_fitdistr")) {
    return(density_picture(fit, NULL))
  }
  measure <- row_measure(fit)
  curve <- if (inherits(fit, "owl_lm") && fit$sigma > 0) {
    function(z) stats::dnorm(z, sd = fit$sigma_raw / fit$sigma)
  }
  histogram_picture(measure$values, fit$weights, measure$name, curve)
}

density_picture <- function(fit, columns) {
  spec <- fit$spec
  column <- check_terms(columns %||% 1L, "columns", column_names(fit$x))[1L]
  curve <- function(values) {
    if (inherits(fit, "owl_fitdistr")) {
      density <- call_distribution("d", values, fit$theta, spec)
      return(replace(density, !is.finite(density), NA))
    }
    parameters <- mixture_parameters(fit$theta, spec)
    means <- parameters$means[, column]
    variances <- parameters$covariances[column, column, ]
    vapply(values, function(value) {
      densities <- component_family(spec)$density(value, means, variances)
      sum(parameters$proportions * densities)
    }, numeric(1L))
  }
  name <- column_names(fit$x)[column]
  histogram_picture(fit$x[, column], fit$weights, name, curve, counts = spec$finite_space)
}

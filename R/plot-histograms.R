# Pictures of the data before and after re-weighting.

#' Histograms of the data before and after re-weighting
#'
#' The range is that of the trusted rows, widened to at most three times. Rows
#' beyond it are counted in the end bars.
#'
#' @param curve Function from values to the model's density, or `NULL`.
#' @noRd
histogram_picture <- function(values, fit, name, curve = NULL, counts = FALSE) {
  weights <- fit$weights
  bulk <- range(values[weights >= min(distrusted_below, max(weights))])
  limits <- pmin(pmax(range(values, finite = TRUE), bulk[1L] - diff(bulk)), bulk[2L] + diff(bulk))
  beyond <- count_rows(values < limits[1L] | values > limits[2L], row_copies(fit))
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
    sums <- rowsum(times_mass(w, fit$mass), bins)
    replace(
      numeric(length(breaks) - 1L), as.integer(rownames(sums)), sums
    ) / mass_total(length(values), fit$mass) / diff(breaks)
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
  histogram_picture(measure$values, fit, measure$name, curve)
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
  known <- !is.na(fit$x[, column])
  fit[c("weights", "mass")] <- list(fit$weights[known], fit$mass[known])
  counts <- spec$discrete %||% !has_covariance(spec)
  histogram_picture(fit$x[known, column], fit, name, curve, counts)
}

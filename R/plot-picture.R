#' Plot a fit, a path or a bootstrap
#'
#' Start with `plot(fit)`, which shows the rows that lost weight. For a regression, go on to
#' `"residuals"` and `"qq"`: distrusted rows that follow a pattern point to a fault in the model,
#' and rows that stand apart to errors.
#'
#' `plot()` draws with base graphics, and `ggplot2::autoplot()` gives the same picture as a ggplot.
#' Colours are from the Okabe-Ito palette, and rows that lost over half their weight are also marked
#' by shape. With more than 5,000 rows, scatter plots leave out rows that would be drawn almost on
#' top of another, and say so.
#'
#' For any fit:
#' * `"weights"`: weights against residuals, values or distances, with the worst
#'   rows labelled.
#' * `"data"`: a histogram of the same, before and after re-weighting.
#' * `"tuning"`: okl against `eps`, with the fit's own marked, from at most 10,000
#'   rows. A path has it too.
#'
#' For mixed models:
#' * `"effects"`: the groups' effects against normal quantiles, with the distrusted groups marked,
#'   and for up to 100 groups their intervals. `columns` picks the grouping factors.
#'
#' For [owl_survreg()]:
#' * `"survival"`: the mean fitted survival curve beside Kaplan and Meier's, of the rows as given
#'   and re-weighted. `columns` names predictors whose values each get a panel.
#'
#' For [owl_nls()] with one numeric variable, beside any factors:
#' * `"curve"`: the data and the fitted curve.
#'
#' For regressions and mixed models:
#' * `"residuals"`: residuals against fitted values, with a smoother, to check the model's form.
#'   Counts, labels and categories have [quantile residuals][owl_regression_methods] here and below.
#' * `"qq"`: [standardised residuals][owl_influence] against normal quantiles, with a line through
#'   the trusted rows' quartiles. A heavy tail bends away from it, and errors stand apart.
#' * `"scale"`: the root of their size against fitted values, to check the variance.
#' * `"leverage"`: Pearson residuals against leverage.
#'
#' For mixtures and [owl_gaussian()]:
#' * `"clusters"`: two columns, or principal components, with 95% ellipses. For the components,
#'   a mixture's columns are first divided by their standard deviations within clusters.
#' * `"density"`: one column before and after re-weighting, with the fitted
#'   density. [owl_fitdistr()] has it too.
#' * `"selection"`: a mixture's criterion against `k`, for each form of covariance.
#' * `"distances"`, for `owl_gaussian()`: robust against classical Mahalanobis distances. Rows
#'   in the upper left are outliers that the classical estimates hide.
#'
#' For paths, bootstraps and comparisons:
#' * `"coefficients"`: estimates against `eps`, with sandwich or bootstrap bands,
#'   which are cut off where they get very wide.
#' * `"comparison"`: the ordinary and the robust estimates, with their intervals.
#' * `"replicates"`: histograms of a fit's bootstrap replicates.
#'
#' @param x An owl fit, or the result of [owl_path()], [owl_boot()] or [owl_compare()].
#' @param which String, from the lists below. The default is `"clusters"` for mixtures
#'   (`"density"` in one dimension), `"distances"` for `owl_gaussian()`, `"coefficients"` for
#'   paths, `"effects"` for mixed models and `"weights"` for other fits;
#'   or if no row lost weight, `"residuals"` or a picture of the data.
#'   `plot()` takes several, and draws them in turn.
#' @param columns Names or positions of the data's columns, or of a path's
#'   estimates, to show. By default a path shows its first nine.
#' @param labels Whole number of the worst rows to label.
#' @param level Number: the coverage of bands.
#' @param ... `main`, `xlab`, `ylab`, `xlim` and `ylim`, to replace the defaults. `plot()` also
#'   takes the settings of [par()].
#' @param col,pch Colours and plotting symbols: one, or one for each entry of the key.
#' @return `plot()` gives the plot's data, invisibly.
#' @examples
#' fit <- owl_lm(calls ~ year, MASS::phones)
#' plot(fit)
#' plot(fit, "tuning")
#' plot(owl_path(fit))
#' plot(owl_mixture(faithful, 2, eps = 0.02), "density", columns = "waiting")
#' @export
plot.owl_fit <- function(x, which = NULL, columns = NULL, labels = 5L, level = 0.95, ...,
                         col = NULL, pch = NULL) {
  settings <- setdiff(names(graphics::par(no.readonly = TRUE)), "ask")
  check_dots(..., .generic = "plot", .passed = c(picture_fields, settings))
  given <- dots_named(c(picture_fields, settings), ...)
  saved <- as_data_error("A graphical setting cannot be used", {
    graphics::par(c(list(ask = graphics::par("ask")), given[names(given) %in% settings]))
  })
  on.exit(graphics::par(saved))
  if (length(which) > prod(graphics::par("mfcol")) && grDevices::dev.interactive()) {
    graphics::par(ask = TRUE)
  }
  for (kind in which %||% list(NULL)) {
    picture <- restyled(plot_data(x, kind, columns, labels, level), given, col, pch)
    draw_picture(picture)
  }
  invisible(picture)
}

#' @export
plot.owl_path <- plot.owl_fit

#' @export
plot.owl_boot <- plot.owl_fit

#' @export
plot.owl_compare <- plot.owl_fit

#' What to draw, for either graphics system
#'
#' @return See new_picture().
#' @noRd
plot_data <- function(x, which = NULL, columns = NULL, labels = 5L, level = 0.95) {
  if (inherits(x, "owl_fit")) x <- check_in_memory(check_fit(x, "x"), "plot()")
  kinds <- picture_kinds(x)
  if (is_number(which) && which %in% seq_along(kinds)) which <- kinds[which]
  labels <- check_count(labels, "labels", 0L)
  switch(check_choice(which %||% default_kind(x, kinds), "which", kinds),
    effects = effects_picture(x, columns, labels, level),
    survival = survival_picture(x, columns),
    curve = nonlinear_picture(x, labels),
    weights = weights_picture(x, labels),
    residuals = residuals_picture(x, labels),
    qq = quantiles_picture(x, labels),
    scale = scale_picture(x, labels),
    leverage = leverage_picture(x, labels),
    data = reweighting_picture(x),
    tuning = tuning_picture(x),
    clusters = clusters_picture(x, columns, labels),
    density = density_picture(x, columns),
    distances = distances_picture(x, labels),
    selection = selection_picture(x),
    coefficients = coefficients_picture(x, columns, level),
    comparison = comparison_picture(x, columns, level),
    replicates = replicates_picture(x, columns, level)
  )
}

picture_fields <- c("main", "xlab", "ylab", "xlim", "ylim")

# `given` is a named list of the user's other arguments.
restyled <- function(picture, given, col, pch) {
  restyle <- function(values, new, name, own) {
    new <- new %||% values[own]
    if (!length(new) %in% c(1L, sum(own))) {
      rule <- paste("one value, or one for each of", toString(quoted(picture$styles$group[own])))
      abort_argument(name, rule, new)
    }
    replace(values, own, new)
  }
  styles <- picture$styles
  keyed <- styles$key | !any(styles$key)
  picture$styles$colour <- restyle(styles$colour, col, "col", keyed)
  picture$styles$shape <- restyle(styles$shape, pch, "pch", keyed & !is.na(styles$shape))
  utils::modifyList(picture, given[names(given) %in% picture_fields])
}

residual_kinds <- c("residuals", "qq", "scale", "leverage")

# The pictures that an object has, the default first.
picture_kinds <- function(x) UseMethod("picture_kinds")

#' @export
picture_kinds.owl_path <- function(x) c("coefficients", "tuning")

#' @export
picture_kinds.owl_compare <- function(x) "comparison"

#' @export
picture_kinds.owl_boot <- function(x) if (is.null(x$radii)) "replicates" else "coefficients"

#' @export
picture_kinds.owl_regression <- function(x) c("weights", "data", "tuning", residual_kinds)

#' @export
picture_kinds.owl_survreg <- function(x) c("survival", NextMethod())

#' @export
picture_kinds.owl_nls <- function(x) c(if (!is.null(curve_input(x))) "curve", NextMethod())

#' @export
picture_kinds.owl_lmer <- function(x) c("effects", "weights", "data", residual_kinds)

#' @export
picture_kinds.owl_fit <- function(x) {
  of_points <- if (!is.null(x[["x"]])) c(if (ncol(x$x) > 1L) "clusters", "density")
  shared <- c("weights", "data", "tuning")
  if (inherits(x, "owl_mixture")) {
    return(c(of_points, "selection", shared))
  }
  c(shared, of_points, if (inherits(x, "owl_gaussian")) "distances")
}

# Weights that are all alike would show nothing.
default_kind <- function(x, kinds) {
  flat <- kinds[1L] == "weights" && weight_counts(x)[["lost"]] == 0L
  preferred <- if (flat) {
    c("residuals", "clusters", "density", "data")
  } else if ("distances" %in% kinds && is_regular(plain_gaussian(x))) {
    "distances"
  }
  c(intersect(preferred, kinds), kinds)[1L]
}

#' A picture
#'
#' @param ... Layers from picture_layer(), drawn in order; `NULL`s are dropped.
#' @param styles From picture_styles(): how each layer's `group` looks.
#' @param breaks Named numeric vector of ticks for the x axis, or `NULL`.
#' @noRd
new_picture <- function(main, xlab, ylab, styles, ..., breaks = NULL) {
  layers <- Filter(function(layer) !is.null(layer) && nrow(layer$data) > 0L, list(...))
  used <- unlist(lapply(layers, function(layer) unique(layer$data$group)))
  list(
    main = main, xlab = xlab, ylab = ylab, styles = styles[styles$group %in% used, ],
    layers = layers, breaks = breaks
  )
}

#' @param geom String: "point", "line", "text" (with `label`), "ribbon" and "range" (`ymin`,
#'   `ymax`), "bar" and "outline" (`xmin`, `xmax`, `y`), "vline" or "hline".
#' @param panel Character vector: the facet of each row, or "" for none.
#' @noRd
picture_layer <- function(geom, group, ..., panel = "") {
  columns <- lapply(list(..., group = group, panel = panel), unname)
  size <- if (any(lengths(columns) == 0L)) 0L else max(lengths(columns))
  list(geom = geom, data = as.data.frame(lapply(columns, rep_len, size)))
}

# `shape` is a plotting symbol, or `NA` for a line; groups without a `key` stay out of the legend.
picture_styles <- function(group, colour, shape = NA, key = TRUE) {
  data.frame(group, colour = unname(colour), shape, key)
}

okabe_ito <- c(
  blue = "#0072B2", orange = "#E69F00", green = "#009E73", purple = "#CC79A7", sky = "#56B4E9",
  red = "#D55E00", grey = "#7F7F7F", black = "#000000"
)

# Scatter plots of a fit's rows.

# The quantity that a fit's weights are best read against, and its name.
row_measure <- function(fit) UseMethod("row_measure")

#' @export
row_measure.owl_fit <- function(fit) list(values = -fit$loglik, name = "Minus log-likelihood")

#' @export
row_measure.owl_regression <- function(fit) {
  if (has_discrete_response(fit)) {
    return(list(values = among_used_rows(fit, quantile_residuals(fit)), name = "Quantile residual"))
  }
  fit$na.action <- NULL
  values <- among_used_rows(fit, residuals(fit, "deviance")) / if (fit$sigma > 0) fit$sigma else 1
  list(values = values, name = residual_name(fit, "deviance"))
}

#' @export
row_measure.owl_lmer <- function(fit) {
  if (has_discrete_response(fit)) {
    return(row_measure.owl_regression(fit))
  }
  list(values = fit$standardised, name = residual_name(fit))
}

#' @export
row_measure.owl_gaussian <- function(fit) {
  list(values = fit$distances[fit$rows], name = "Robust distance")
}

#' @export
row_measure.owl_fitdistr <- function(fit) list(values = fit$x[, 1L], name = column_names(fit$x))

residual_name <- function(fit, kind = NULL) {
  paste(c("Standardised", if (!likelihood_of(fit)$linear) kind, "residual"), collapse = " ")
}

# A scatter plot draws no more points than this.
most_points <- 5000L

#' Positions of the rows to draw, the worst last so that they lie on top
#'
#' Of many rows, the worst in each cell of a fine grid is drawn. That keeps the outline of
#' the cloud and every lone row, where a sample that favoured outliers would draw false bands.
#'
#' @param x,y Numeric vectors: where each row would be drawn.
#' @noRd
shown_rows <- function(fit, x, y) {
  rows <- order(fit$weights, fit$loglik)
  cell <- function(values, cells) {
    limits <- range(values, finite = TRUE)
    round(cells * (values[rows] - limits[1L]) / max(diff(limits), 1e-300))
  }
  cells <- 2000
  while (length(rows) > most_points) {
    # The few distrusted rows are all drawn, and so are those that may be labelled.
    first <- !duplicated(cell(x, cells) * (cells + 1) + cell(y, cells))
    kept <- max(min(sum(fit$weights < distrusted_below), most_points / 10), 50L)
    rows <- rows[first | seq_along(rows) <= kept]
    cells <- floor(cells / 1.2)
  }
  rev(rows)
}

#' A scatter plot of a fit's rows
#'
#' @param points Matrix with a row for each row of the fit, and named columns for the axes.
#' @param labels Whole number of the worst rows to label.
#' @param ... More layers.
#' @param groups,styles Each row's group, and how the groups look.
#' @param squeeze Logical: whether to draw far rows at the edge.
#' @param smooth Logical: whether to add a resistant smoother of all the rows.
#' @noRd
rows_picture <- function(fit, main, points, labels, ..., groups = NULL, styles = trust_styles(),
                         squeeze = TRUE, breaks = NULL, smooth = FALSE) {
  trusted <- fit$weights >= distrusted_below
  drawn <- if (squeeze) within_view(points, trusted) else points
  rows <- shown_rows(fit, drawn[, 1L], drawn[, 2L])
  x <- drawn[rows, 1L]
  y <- drawn[rows, 2L]
  notes <- c(
    if (any(drawn != points, na.rm = TRUE)) "far rows at the edge",
    if (length(rows) < nrow(points)) "thinned"
  )
  groups <- if (is.null(groups)) "Trusted" else groups[rows]
  new_picture(
    paste0(main, if (length(notes) > 0L) paste0(" (", paste(notes, collapse = "; "), ")")),
    colnames(points)[1L], colnames(points)[2L], styles,
    picture_layer("point", ifelse(trusted[rows], groups, "Distrusted"), x = x, y = y), ...,
    if (smooth) smoother_layer(drawn),
    label_layer(fit, rows, x, y, labels),
    breaks = breaks
  )
}

smoother_layer <- function(points) {
  points <- points[is.finite(rowSums(points)), , drop = FALSE]
  points <- points[spaced_rows(nrow(points), most_points), , drop = FALSE]
  if (length(unique(points[, 1L])) > 1L) {
    curve <- stats::lowess(points, f = 0.5)
    picture_layer("line", "Smoother", x = curve$x, y = curve$y)
  }
}

row_labels <- function(fit, rows) {
  positions <- among_used_rows(fit, seq_along(fit$rows))[rows]
  as.character(row_names(fit)[positions] %||% fit$rows[positions])
}

# Labels for the last `count` of the shown rows, if they lost weight.
label_layer <- function(fit, rows, x, y, count) {
  lost <- fit$weights[rows] < 1 - negligible_loss & is.finite(x + y)
  worst <- rev(utils::tail(which(lost), count))
  picture_layer("text", "Label", x = x[worst], y = y[worst], label = row_labels(fit, rows[worst]))
}

label_style <- function() picture_styles("Label", "#000000", key = FALSE)

zero_style <- function() picture_styles("Zero", okabe_ito[["grey"]], key = FALSE)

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
  axis <- squeezed_axis(measure$values, fit$weights)
  name <- paste0(measure$name, if (!is.null(axis$breaks)) " (far values squeezed)")
  rows_picture(
    fit, paste("Weights at eps =", format(utils::tail(fit$eps, 1L), digits = 3L)),
    named_points(axis$positions, fit$weights, name, "Weight"), labels,
    squeeze = FALSE, breaks = axis$breaks
  )
}

named_points <- function(x, y, ...) matrix(c(x, y), ncol = 2L, dimnames = list(NULL, c(...)))

# Far rows are drawn at the edge, or the rest would shrink to a dot.
within_view <- function(points, trusted) {
  points[] <- apply(points, 2L, function(values) {
    known <- values[trusted & is.finite(values)]
    bulk <- if (length(known) > 0L) range(known) else c(0, 0)
    margin <- 2 * if (diff(bulk) > 0) diff(bulk) else 1
    pmin(pmax(values, bulk[1L] - margin), bulk[2L] + margin)
  })
  points
}

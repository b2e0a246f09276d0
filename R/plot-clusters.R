# Pictures of a fit's points: in a plane, and by their distances.

whole_points <- function(fit) fit$completed %||% fit$x

# The plane's `axes`, as the named columns of a matrix, and the `origin` on them.
plane_of <- function(fit, columns) {
  names <- column_names(fit$x)
  if (is.null(columns) && length(names) > 2L) {
    weights <- times_mass(fit$weights, fit$mass)
    rows <- weights > 0
    x <- whole_points(fit)[rows, , drop = FALSE]
    moments <- stats::cov.wt(x, weights[rows], method = "ML")
    spread <- moments$cov
    if (!all(is.finite(spread))) {
      abort("data", "The rows' covariance overflows.\nChoose two `columns` to plot.")
    }
    # In units of the clusters' own spread, or the widest column would hide them.
    units <- if (fit$spec$k > 1L && has_covariance(fit$spec)) {
      sqrt(drop(fit$proportions %*% component_spreads(fit$theta, fit$spec)^2))
    } else {
      rep(1, length(names))
    }
    axes <- eigen(spread / tcrossprod(units), symmetric = TRUE)$vectors[, 1:2] / units
    colnames(axes) <- paste("Principal component", 1:2)
    return(list(axes = axes, origin = drop(moments$center %*% axes)))
  }
  chosen <- check_terms(columns %||% 1:2, "columns", names)
  if (length(chosen) != 2L) abort_argument("columns", "two columns", columns)
  axes <- structure(1 * outer(seq_along(names), chosen, "=="), dimnames = list(NULL, names[chosen]))
  list(axes = axes, origin = c(0, 0))
}

on_plane <- function(x, plane) sweep(x %*% plane$axes, 2L, plane$origin)

clusters_picture <- function(fit, columns, labels) {
  plane <- plane_of(fit, columns)
  k <- fit$spec$k
  names <- if (k == 1L) "Trusted" else paste("Cluster", seq_len(k))
  styles <- picture_styles(
    c(names, "Distrusted"), c(rep_len(okabe_ito[1:7], k), okabe_ito[["black"]]),
    c(rep_len(c(16, 17, 15, 18, 1, 2), k), 4)
  )
  rows_picture(
    fit, paste(if (k == 1L) "Fit" else "Clusters", "at eps =", format(fit$eps, digits = 3L)),
    on_plane(whole_points(fit), plane), labels,
    if (has_covariance(fit$spec)) ellipse_layer(fit, plane, names),
    groups = if (k > 1L) names[fit$cluster[fit$rows]], styles = rbind(styles, label_style())
  )
}

ellipse_layer <- function(fit, plane, names) {
  parameters <- mixture_parameters(fit$theta, fit$spec)
  inflation <- fit$inflation %||% (fit$cov[1L] / fit$cov_raw[1L])
  angles <- seq(0, 2 * pi, length.out = 100L)
  circle <- sqrt(stats::qchisq(0.95, 2)) * cbind(cos(angles), sin(angles))
  outlines <- do.call(rbind, lapply(seq_along(names), function(j) {
    covariance <- inflation[j] * covariance_of(parameters$covariances, j)
    shape <- eigen(crossprod(plane$axes, covariance %*% plane$axes), TRUE)
    root <- sqrt(pmax(shape$values, 0)) * t(shape$vectors)
    sweep(circle %*% root, 2L, on_plane(parameters$means[j, ], plane), "+")
  }))
  picture_layer("line", rep(names, each = 100L), x = outlines[, 1L], y = outlines[, 2L])
}

# Rows above the horizontal line and left of the vertical one are outliers that hid one another.
distances_picture <- function(fit, labels) {
  points <- named_points(
    classical_distances(fit), fit$distances[fit$rows], "Classical distance", "Robust distance"
  )
  cut <- sqrt(stats::qchisq(0.975, ncol(fit$x)))
  far <- apply(within_view(points, fit$weights >= distrusted_below), 2L, max, cut)
  guides <- c("97.5% point", "Equal")
  rows_picture(
    fit, "Robust and classical distances", points, labels,
    picture_layer("vline", guides[1L], x = cut), picture_layer("hline", guides[1L], y = cut),
    picture_layer("line", guides[2L], x = c(0, min(far)), y = c(0, min(far))),
    styles = rbind(trust_styles(), picture_styles(guides, okabe_ito[c("orange", "grey")]))
  )
}

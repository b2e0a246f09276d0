# Pictures of how a fit depends on eps, on k and on resampling.

curve_styles <- function(marked) {
  picture_styles(c("Curve", marked), okabe_ito[c("blue", "red")], c(16, NA), key = c(FALSE, TRUE))
}

curve_picture <- function(main, xlab, ylab, x, y, marked, mark, breaks = NULL) {
  known <- is.finite(y)
  new_picture(
    main, xlab, ylab, curve_styles(marked), picture_layer("vline", marked, x = mark),
    picture_layer("line", "Curve", x = x[known], y = y[known]),
    picture_layer("point", "Curve", x = x[known], y = y[known]),
    breaks = breaks
  )
}

eps_mark <- function(eps) paste("eps =", format(eps, digits = 3L))

#' Where radii go on the x axis: by their logarithm, if they were spaced so
#'
#' @return A list: `at`, a function of radii, and `breaks`.
#' @noRd
radius_axis <- function(radii) {
  positive <- radii[radii > 0]
  if (length(positive) < 5L || max(positive) / stats::median(positive) < 8) {
    return(list(at = identity))
  }
  zero <- log10(min(positive)) - 0.3
  ticks <- c(if (any(radii == 0)) 0, 10^seq(ceiling(zero + 0.29), 0))
  at <- function(eps) pmax(log10(eps), zero)
  list(
    at = at,
    breaks = stats::setNames(at(ticks), format(ticks, scientific = FALSE, drop0trailing = TRUE))
  )
}

tuning_picture <- function(x) {
  fit <- if (inherits(x, "owl_path")) attr(x, "fit") else x
  curve <- if (inherits(x, "owl_path")) {
    x
  } else {
    if (fit$eps_rule == "curvature" && is.null(fit$neighbourhood)) fit$tuning
  }
  if (is.null(curve)) {
    sampled <- if (length(fit$weights) > 10000L && is_exact(fit$neighbourhood)) {
      with_seed(fit$control$seed, sort(sample.int(length(fit$weights), 10000L)))
    }
    problem <- tryCatch(as_problem(fit, sampled), owl_error_data = function(e) as_problem(fit))
    largest <- max(min(max(2 * fit$eps, 0.1), problem$max_eps), fit$eps)
    curve <- path_table(
      trace_path(problem, sort(unique(c(largest * 0:20 / 20, fit$eps))), tol = 1e-4)
    )
  }
  axis <- radius_axis(curve$eps)
  curve_picture(
    "Tuning curve", "eps", "Minimum okl", axis$at(curve$eps), curve$okl, eps_mark(own_radius(fit)),
    axis$at(own_radius(fit)), axis$breaks
  )
}

selection_picture <- function(fit) {
  table <- fit$selection
  column <- if (fit$criterion == "kneedle") "loglik" else fit$criterion
  name <- c(
    bic = "Weighted BIC", aic = "Weighted AIC", loglik = "Weighted log-likelihood",
    integrated = "Integrated criterion"
  )[[column]]
  forms <- if (compared_forms(table)) table$covariance else rep("Curve", nrow(table))
  marked <- paste("k =", fit$k)
  rows <- function(geom, group, shown) {
    picture_layer(geom, rep_len(group, nrow(table))[shown], x = table$k[shown], y = values[shown])
  }
  values <- table[[column]]
  several <- if (compared_forms(table)) {
    places <- seq_along(unique(forms))
    picture_styles(unique(forms), okabe_ito[places], 14L + places)
  }
  new_picture(
    paste("Number of components at", eps_mark(table$eps[table$chosen])), "k", name,
    rbind(several, curve_styles(marked), picture_styles("Degenerate", okabe_ito["black"], 4)),
    picture_layer("vline", marked, x = fit$k), rows("line", forms, is.finite(values)),
    rows("point", forms, is.finite(values)), rows("point", "Degenerate", table$degenerate),
    breaks = stats::setNames(unique(table$k), unique(table$k))
  )
}

chosen_terms <- function(columns, terms) {
  if (is.null(columns)) utils::head(terms, 9L) else terms[check_terms(columns, "columns", terms)]
}

# Bands are cut off where they would flatten the estimates to a line.
clipped_band <- function(band) {
  widths <- band$conf.high - band$conf.low
  room <- max(widths[1L], 1.5 * stats::quantile(widths, 0.25))
  band$conf.low <- pmax(band$conf.low, min(band$estimate) - room)
  band$conf.high <- pmin(band$conf.high, max(band$estimate) + room)
  band
}

terms_title <- function(title, shown, all, columns) {
  if (is.null(columns) && length(shown) < length(all)) {
    title <- paste0(title, " (first ", length(shown), " of ", length(all), ")")
  }
  title
}

coefficients_picture <- function(x, columns, level) {
  bootstrapped <- inherits(x, "owl_boot")
  table <- if (bootstrapped) boot_table(x, level) else tidy(x, TRUE, level)[x$converged, ]
  table <- table[is.finite(table$estimate), ]
  if (nrow(table) == 0L) {
    abort("no_fit", "No radius of the path has a regular fit to draw.\nPrint the path to see why.")
  }
  terms <- chosen_terms(columns, unique(table$term))
  title <- terms_title("Estimates along eps", terms, unique(table$term), columns)
  table <- table[table$term %in% terms, ]
  banded <- table[is.finite(table$conf.low), ]
  banded <- do.call(rbind, lapply(split(banded, banded$term), clipped_band)) %||% banded
  eps <- if (bootstrapped) x$eps else own_radius(attr(x, "fit"))
  own <- table[table$eps == eps, ]
  band <- paste(percent(level), if (bootstrapped) "bootstrap band" else "sandwich band")
  axis <- radius_axis(unique(table$eps))
  new_picture(
    title, "eps", "Estimate",
    rbind(curve_styles(eps_mark(eps)), picture_styles(band, okabe_ito["sky"], 15)),
    picture_layer("line", "Curve", x = axis$at(table$eps), y = table$estimate, panel = table$term),
    picture_layer(
      "ribbon", band,
      x = axis$at(banded$eps), ymin = banded$conf.low, ymax = banded$conf.high,
      panel = banded$term
    ),
    picture_layer("point", "Curve", x = axis$at(own$eps), y = own$estimate, panel = own$term),
    if (eps <= max(table$eps)) {
      picture_layer("vline", eps_mark(eps), x = axis$at(eps), panel = terms)
    },
    breaks = axis$breaks
  )
}

replicates_picture <- function(boot, columns, level) {
  table <- boot_table(boot, level)
  terms <- chosen_terms(columns, table$term[is.finite(table$estimate)])
  table <- table[match(terms, table$term), ]
  bars <- do.call(rbind, lapply(terms, function(term) {
    values <- boot$replicates[, term]
    breaks <- as.double(pretty(values, 20L, min.n = 2L))
    counts <- tabulate(findInterval(values, breaks, all.inside = TRUE), length(breaks) - 1L)
    data.frame(term, xmin = utils::head(breaks, -1L), xmax = breaks[-1L], y = counts)
  }))
  groups <- c("Replicates", "Estimate", paste(percent(level), "limits"))
  new_picture(
    terms_title("Bootstrap replicates", terms, boot$estimates, columns), "Value", "Count",
    picture_styles(
      groups, okabe_ito[c("sky", "red", "black")], c(15, NA, NA),
      key = c(FALSE, TRUE, TRUE)
    ),
    picture_layer(
      "bar", groups[1L],
      xmin = bars$xmin, xmax = bars$xmax, y = bars$y, panel = bars$term
    ),
    picture_layer("vline", groups[2L], x = table$estimate, panel = terms),
    picture_layer("vline", groups[3L], x = c(table$conf.low, table$conf.high), panel = terms)
  )
}

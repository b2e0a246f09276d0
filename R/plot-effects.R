# The picture of a mixed model's effects.

# More intervals than this would merge into a band.
most_intervals <- 100L

effects_picture <- function(fit, columns, labels, level) {
  factors <- names(fit$groupings)
  factors <- factors[check_terms(columns %||% factors, "columns", factors)]
  rows <- tidy_effects(fit)
  rows <- rows[rows$group %in% factors, ]
  panels <- paste(rows$term, "by", rows$group)
  shown <- utils::head(unique(panels), 9L)
  points <- do.call(rbind, lapply(shown, function(panel) {
    cbind(effect_points(rows[panels == panel, ], labels), panel)
  }))
  half_width <- critical_value(level, Inf) * points$std.error
  title <- terms_title("Effects of the groups", shown, unique(panels), NULL)
  band <- paste(percent(level), "interval")
  few <- points$size <= most_intervals
  named <- points[points$labelled, ]
  new_picture(
    paste0(title, if (any(points$size > most_points)) " (thinned)"), "Normal quantile", "Effect",
    rbind(trust_styles(), picture_styles(band, okabe_ito[["sky"]])),
    picture_layer(
      "range", band,
      x = points$x[few], ymin = (points$estimate - half_width)[few],
      ymax = (points$estimate + half_width)[few], panel = points$panel[few]
    ),
    picture_layer(
      "point", ifelse(points$weight < distrusted_below, "Distrusted", "Trusted"),
      x = points$x, y = points$estimate, panel = points$panel
    ),
    picture_layer(
      "text", "Label", x = named$x, y = named$estimate, label = named$level, panel = named$panel
    )
  )
}

# One effect's rows from tidy_effects(), with the worst last, so that they lie on top.
effect_points <- function(rows, labels) {
  rows$size <- nrow(rows)
  rows$x <- stats::qnorm(stats::ppoints(nrow(rows)))[rank(rows$estimate, ties.method = "first")]
  worst <- rank(rows$weight, ties.method = "first")
  rows$labelled <- worst <= labels & rows$weight < distrusted_below
  rows[shown_rows(list(weights = rows$weight, loglik = worst), rows$x, rows$estimate), ]
}

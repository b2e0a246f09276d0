# The picture of owl_compare().

comparison_picture <- function(x, columns, level) {
  table <- tidy(x, conf.int = TRUE, conf.level = level)
  table <- table[table$fit != "difference" & is.finite(table$estimate), ]
  all <- unique(table$term)
  if (length(all) == 0L) abort("no_fit", "The fit has no coefficient to draw.\nAdd a term.")
  terms <- chosen_terms(columns, all)
  table <- table[table$term %in% terms, ]
  fits <- c(ordinary = "Ordinary", robust = "Robust")
  position <- match(table$fit, names(fits))
  known <- is.finite(table$conf.low)
  title <- terms_title(paste("Estimates and", percent(level), "intervals"), terms, all, columns)
  picture <- new_picture(
    title, "Fit", "Estimate",
    rbind(picture_styles(fits, okabe_ito[c("orange", "blue")], c(17, 16), FALSE), zero_style()),
    picture_layer("hline", "Zero", y = 0, panel = terms),
    picture_layer(
      "range", fits[position][known],
      x = position[known], ymin = table$conf.low[known], ymax = table$conf.high[known],
      panel = table$term[known]
    ),
    picture_layer("point", fits[position], x = position, y = table$estimate, panel = table$term),
    breaks = stats::setNames(1:2, fits)
  )
  c(picture, list(xlim = c(0.5, 2.5)))
}

# Methods for ggplot2: its drawing of a picture, and geom_smooth()'s curve.

autoplot.owl_fit <- function(object, which = NULL, columns = NULL, labels = 5L, level = 0.95, ...,
                             col = NULL, pch = NULL) {
  check_dots(..., .generic = "plot", .passed = picture_fields)
  picture <- plot_data(object, which, columns, labels, level)
  picture <- restyled(picture, dots_named(picture_fields, ...), col, pch)
  panels <- picture_panels(picture)
  styles <- picture$styles
  keyed <- styles[styles$key, ]
  colours <- stats::setNames(styles$colour, styles$group)
  key <- ggplot2::guide_legend(
    override.aes = list(shape = keyed$shape, linetype = 1 * is.na(keyed$shape))
  )
  ggplot2::ggplot() +
    lapply(picture$layers, ggplot_layer, picture = picture, panels = panels) +
    key_layers(keyed) +
    ggplot2::scale_colour_manual(
      NULL,
      values = colours, limits = names(colours), breaks = keyed$group, guide = key
    ) +
    ggplot2::scale_fill_manual(values = colours, guide = "none") +
    ggplot2::scale_shape_manual(
      values = stats::setNames(styles$shape, styles$group), guide = "none"
    ) +
    ggplot2::coord_cartesian(picture$xlim, picture$ylim) +
    ggplot2::labs(title = picture$main, x = picture$xlab, y = picture$ylab) +
    list(
      if (!is.null(picture$breaks)) ggplot2::scale_x_continuous(breaks = picture$breaks),
      if (!identical(panels, "")) ggplot2::facet_wrap("panel", scales = "free")
    )
}

autoplot.owl_path <- autoplot.owl_fit

autoplot.owl_boot <- autoplot.owl_fit

autoplot.owl_compare <- autoplot.owl_fit

# Layers that draw nothing, but give each legend key a point and a line, of which
# its style shows one.
key_layers <- function(styles) {
  if (nrow(styles) > 0L) {
    data <- data.frame(group = rep(styles$group, 2L), x = NA_real_)
    mapping <- column_mapping(x = "x", y = "x", colour = "group")
    list(
      ggplot2::geom_point(mapping, data, size = 2.5, na.rm = TRUE),
      ggplot2::geom_path(mapping, data, na.rm = TRUE)
    )
  }
}

# aes() for columns named by strings.
column_mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

ggplot_layer <- function(layer, picture, panels) {
  data <- layer$data
  data$panel <- factor(data$panel, panels)
  data$zero <- 0
  boxes <- function(...) {
    column_mapping(xmin = "xmin", xmax = "xmax", ymin = "zero", ymax = "y", ...)
  }
  switch(layer$geom,
    point = ggplot2::geom_point(
      column_mapping(x = "x", y = "y", colour = "group", shape = "group"), data,
      size = 2 * point_size(nrow(data)), na.rm = TRUE, show.legend = FALSE
    ),
    line = ggplot2::geom_path(
      column_mapping(x = "x", y = "y", colour = "group"), data,
      na.rm = TRUE, show.legend = FALSE
    ),
    range = ggplot2::geom_linerange(
      column_mapping(x = "x", ymin = "ymin", ymax = "ymax", colour = "group"), data,
      show.legend = FALSE
    ),
    ribbon = ggplot2::geom_ribbon(
      column_mapping(x = "x", ymin = "ymin", ymax = "ymax", fill = "group"), data,
      alpha = 0.3
    ),
    bar = ggplot2::geom_rect(boxes(fill = "group"), data),
    outline = ggplot2::geom_rect(
      boxes(colour = "group"), data[data$y > 0, ],
      fill = NA, show.legend = FALSE
    ),
    vline = ggplot2::geom_vline(
      column_mapping(xintercept = "x", colour = "group"), data,
      linetype = 2L, show.legend = FALSE
    ),
    hline = ggplot2::geom_hline(
      column_mapping(yintercept = "y", colour = "group"), data,
      linetype = 2L, show.legend = FALSE
    ),
    text = lapply(split(data, data$panel, drop = TRUE), ggplot_labels, picture)
  )
}

ggplot_labels <- function(data, picture) {
  layers <- panel_layers(picture, data$panel[1L])
  spots <- label_spots(data, layer_range(layers, "x"), layer_range(layers, "y"))
  spots$panel <- data$panel
  spots[c("from_x", "from_y", "side")] <- list(data$x, data$y, as.numeric(spots$left))
  list(
    ggplot2::geom_segment(
      column_mapping(x = "from_x", y = "from_y", xend = "x", yend = "y"), spots,
      colour = "grey70"
    ),
    ggplot2::geom_text(
      column_mapping(x = "x", y = "y", label = "label", hjust = "side"), spots,
      size = 3
    )
  )
}

# Without this, geom_smooth() would draw the linear predictor.
predictdf.owl_glm <- function(model, xseq, se, level) {
  rows <- data.frame(x = xseq)
  if (!se) {
    return(data.frame(rows, y = unname(predict(model, rows, "response"))))
  }
  curve <- predict(model, rows, "response", se.fit = TRUE, interval = "confidence", level = level)
  data.frame(
    rows,
    y = curve$fit[, "fit"], ymin = curve$fit[, "lwr"], ymax = curve$fit[, "upr"],
    se = curve$se.fit, row.names = NULL
  )
}

# Draws a picture with base graphics.

picture_panels <- function(picture) {
  unique(unlist(lapply(picture$layers, function(layer) layer$data$panel)))
}

draw_picture <- function(picture) {
  panels <- picture_panels(picture)
  if (length(panels) > 1L) {
    saved <- graphics::par(
      mfrow = rev(grDevices::n2mfrow(length(panels))), mar = c(3.2, 3.2, 1.8, 0.8),
      mgp = c(2, 0.6, 0), oma = c(0, 0, 3.2, 0)
    )
    on.exit(graphics::par(saved))
  }
  for (panel in panels) draw_panel(picture, panel, alone = length(panels) == 1L)
  if (length(panels) > 1L) graphics::title(picture$main, outer = TRUE, line = 1.8)
  draw_key(picture$styles[picture$styles$key, ], if (length(panels) > 1L) "nic" else "npc")
}

layer_range <- function(layers, columns) {
  values <- unlist(lapply(layers, function(layer) {
    layer$data[intersect(columns, names(layer$data))]
  }))
  bars <- "y" %in% columns && any(vapply(layers, `[[`, character(1L), "geom") == "bar")
  range(values, if (bars || !any(is.finite(values))) 0, finite = TRUE)
}

panel_layers <- function(picture, panel) {
  lapply(picture$layers, function(layer) {
    layer$data <- layer$data[layer$data$panel == panel, ]
    layer
  })
}

draw_panel <- function(picture, panel, alone) {
  layers <- panel_layers(picture, panel)
  graphics::plot(
    picture$xlim %||% layer_range(layers, c("x", "xmin", "xmax")),
    picture$ylim %||% layer_range(layers, c("y", "ymin", "ymax")),
    type = "n", xlab = picture$xlab, ylab = picture$ylab,
    xaxt = if (is.null(picture$breaks)) "s" else "n", bty = "l"
  )
  if (!is.null(picture$breaks)) graphics::axis(1L, picture$breaks, names(picture$breaks))
  if (alone) {
    graphics::title(paste0(picture$main, if (panel != "") paste0(": ", panel)), line = 2.4)
  } else {
    graphics::title(panel, font.main = 1L, cex.main = 1)
  }
  for (layer in layers) {
    if (nrow(layer$data) > 0L) draw_layer(layer$geom, layer$data, picture$styles)
  }
}

draw_layer <- function(geom, data, styles) {
  style <- styles[match(data$group, styles$group), ]
  switch(geom,
    point = graphics::points(
      data$x, data$y,
      col = style$colour, pch = style$shape, cex = point_size(nrow(data))
    ),
    line = for (rows in split(seq_len(nrow(data)), data$group)) {
      graphics::lines(data$x[rows], data$y[rows], col = style$colour[rows[1L]], lwd = 2)
    },
    range = graphics::segments(data$x, data$ymin, data$x, data$ymax, col = style$colour),
    ribbon = graphics::polygon(
      c(data$x, rev(data$x)), c(data$ymin, rev(data$ymax)),
      col = grDevices::adjustcolor(style$colour[1L], 0.3), border = NA
    ),
    bar = graphics::rect(data$xmin, 0, data$xmax, data$y, col = style$colour, border = NA),
    outline = graphics::rect(
      data$xmin, 0, data$xmax, ifelse(data$y > 0, data$y, NA),
      border = style$colour
    ),
    vline = graphics::abline(v = data$x, col = style$colour, lty = 2L, lwd = 1.5),
    hline = graphics::abline(h = data$y, col = style$colour, lty = 2L, lwd = 1.5),
    text = {
      limits <- graphics::par("usr")
      spots <- label_spots(data, limits[1:2], limits[3:4])
      graphics::segments(data$x, data$y, spots$x, spots$y, col = "grey70")
      graphics::text(
        spots$x, spots$y, data$label,
        pos = ifelse(spots$left, 2L, 4L), offset = 0.15, cex = 0.8,
        xpd = NA
      )
    }
  )
}

point_size <- function(count) if (count > 500L) 0.6 else 1

# Places each label beside its point, towards the middle and clear of earlier ones.
label_spots <- function(data, x_limits, y_limits) {
  left <- data$x > mean(x_limits)
  x <- data$x + ifelse(left, -0.015, 0.015) * diff(x_limits)
  step <- ifelse(data$y > mean(y_limits), -0.06, 0.06) * diff(y_limits)
  y <- data$y + step
  for (i in seq_along(y)) {
    near <- which(seq_along(y) < i & abs(x - x[i]) < 0.2 * diff(x_limits))
    while (any(abs(y[near] - y[i]) < 0.9 * abs(step[i]))) y[i] <- y[i] + step[i]
  }
  data.frame(x, y, left, label = data$label)
}

# One row above the plot, or above all the panels, where it covers no data.
draw_key <- function(styles, region) {
  if (nrow(styles) == 0L) {
    return(invisible())
  }
  widths <- graphics::strwidth(styles$group, "inches") + 0.45
  size <- min(
    0.85, graphics::par("din")[1L] * 0.9 / sum(widths),
    graphics::par("pin")[1L] * (1 + 9 * (region == "nic")) * 1.15 / sum(widths)
  )
  graphics::legend(
    graphics::grconvertX(0.5, region), graphics::grconvertY(1, region), paste(styles$group, " "),
    col = styles$colour, pch = styles$shape, lty = ifelse(is.na(styles$shape), 1L, 0L), lwd = 1.5,
    seg.len = 1,
    xjust = 0.5, yjust = 0, horiz = TRUE, bty = "n", xpd = NA, cex = size, text.width = NA,
    x.intersp = 0.5
  )
}

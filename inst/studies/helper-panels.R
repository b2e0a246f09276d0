# Running and drawing the panels of the paper's figures.

#' One panel: several methods against the share of corrupted rows
#'
#' @param table,data,title,measure Strings: the table that it joins, its label there, and its title
#'   and vertical axis in a figure.
#' @param one Function of the share, and of whether the most likely rows are corrupted. It gives
#'   each method's result on a new data set, after that of the fit to uncorrupted data.
#' @param relative Logical: whether results are divided by that first one's mean.
new_panel <- function(table, data, title, measure, one, relative = FALSE) as.list(environment())

# A row for each cell and method, with the mean over the paper's 50 data sets and its 95% band.
run_panel <- function(panel) {
  cells <- expand.grid(
    share = if (quick) c(0.05, 0.25) else c(0.05, 0.15, 0.25),
    rows = c("most likely", if (!quick) "random"), stringsAsFactors = FALSE
  )
  began <- Sys.time()
  on.exit(message(panel$title, ": ", format(round(Sys.time() - began, 1L))))
  do.call(rbind, Map(function(share, rows) {
    values <- replicate_study(50L, function() panel$one(share, rows == "most likely"))
    average <- function(sets) {
      means <- colMeans(values[sets, , drop = FALSE], na.rm = TRUE)
      if (panel$relative) means[-1L] / means[1L] else means
    }
    set.seed(1L)
    draws <- replicate(1000L, average(sample(nrow(values), replace = TRUE)))
    band <- apply(draws, 1L, stats::quantile, c(0.025, 0.975), na.rm = TRUE)
    data.frame(
      panel[c("table", "data", "title", "measure", "relative")], rows, share,
      method = colnames(band), mean = average(TRUE), low = band[1L, ], high = band[2L, ]
    )
  }, cells$share, cells$rows))
}

panel_table <- function(results) {
  keys <- c("data", "rows", "share")
  methods <- unique(results$method)
  means <- split(results$mean, factor(results$method, methods))
  data.frame(results[results$method == methods[1L], keys], means, check.names = FALSE)
}

# The methods that the figures show; the tables have a few more.
method_colours <- c(
  `known eps` = "#0072B2", curvature = "#56B4E9", default = "#009E73", kernel = "#882255",
  MLE = "#000000", Pearson = "#E69F00", Huber = "#CC79A7", RANSAC = "#D55E00", ridge = "#7F7F7F",
  `k = 5` = "#E69F00", `k = 10` = "#D55E00", `k = 25` = "#009E73", `k = 50` = "#56B4E9"
)

draw_panels <- function(results, name) {
  titles <- unique(results$title)
  columns <- if (length(titles) > 4L) 3L else 2L
  rows <- ceiling(length(titles) / columns)
  folder <- if (quick) tempdir() else file.path("vignettes", "figures")
  file <- file.path(folder, paste0(name, ".png"))
  grDevices::png(file, 1000L, 320L * rows + 60L, res = 110L)
  on.exit({
    grDevices::dev.off()
    reduce_colours(file, method_colours)
  })
  graphics::par(
    mfrow = c(rows, columns), mar = c(3.2, 3.6, 2, 0.6), mgp = c(2.1, 0.6, 0),
    oma = c(3.5, 0, 0, 0), bty = "l", cex = 0.72
  )
  shown <- intersect(names(method_colours), results$method)
  for (title in titles) draw_panel(results[results$title == title, ], shown)
  graphics::par(fig = c(0, 1, 0, 1), oma = rep(0, 4L), mar = rep(0, 4L), new = TRUE)
  graphics::plot.new()
  graphics::legend(
    "bottom", shown,
    text.width = 1.3 * max(graphics::strwidth(shown)),
    col = method_colours[shown], pch = seq_along(shown), lwd = 2, ncol = 5L, bty = "n"
  )
}

draw_panel <- function(results, shown) {
  reference <- if (results$relative[1L]) 1 else results$mean[results$method == "uncorrupted"][1L]
  results <- results[results$method %in% shown, ]
  graphics::plot(
    range(results$share), range(results$low, results$high, reference, finite = TRUE),
    type = "n", log = if (grepl("error", results$measure[1L])) "y" else "",
    main = results$title[1L], xlab = "Share of rows corrupted", ylab = results$measure[1L]
  )
  graphics::abline(h = reference, lty = 2L)
  for (own in split(results, factor(results$method, rev(shown)), drop = TRUE)) {
    colour <- method_colours[[own$method[1L]]]
    graphics::polygon(
      c(own$share, rev(own$share)), c(own$low, rev(own$high)),
      col = grDevices::adjustcolor(colour, 0.2), border = NA
    )
    symbol <- match(own$method[1L], shown)
    graphics::lines(own$share, own$mean, "o", col = colour, pch = symbol, lwd = 1.5)
  }
}

# Redraws a picture in its commonest colours, which halves the file.
# Lines cover few pixels, so their colours are `kept` however rare.
reduce_colours <- function(file, kept, most = 160L) {
  picture <- as.matrix(grDevices::as.raster(png::readPNG(file)))
  colours <- union(kept, names(sort(table(picture), decreasing = TRUE)))
  levels <- grDevices::col2rgb(colours)
  palette <- levels[, seq_len(min(most, length(colours)))]
  nearest <- apply(levels, 2L, function(level) which.min(colSums((palette - level)^2)))
  picture[] <- colours[nearest][match(picture, colours)]
  grDevices::png(file, ncol(picture), nrow(picture))
  on.exit(grDevices::dev.off())
  grid::grid.raster(picture, interpolate = FALSE)
}

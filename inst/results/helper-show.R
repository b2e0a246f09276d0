# How the vignettes show the tables of this folder.
knitr::opts_chunk$set(echo = FALSE)

result_lines <- function(name) {
  readLines(system.file("results", paste0(name, ".md"), package = "owl", mustWork = TRUE))
}

result <- function(name) knitr::asis_output(paste(c("", result_lines(name), ""), collapse = "\n"))

# A table as a matrix of text, whose rows are named by its first column.
result_cells <- function(name) {
  cells <- trimws(do.call(rbind, strsplit(result_lines(name)[-2L], "|", fixed = TRUE))[, -1L])
  `dimnames<-`(cells[-1L, , drop = FALSE], list(cells[-1L, 1L], cells[1L, ]))
}

# An entry's number, without any in brackets after it.
cell_numbers <- function(cells) as.numeric(sub(" \\(.*", "", cells))

entry <- function(name, row, column) cell_numbers(result_cells(name)[row, column])

#' A dot chart of several methods on each data set
#'
#' @param tables Character vector: the development sets' table and then the held-out sets'. The last
#'   row of each is a summary, and is left out.
#' @param columns Character vector of three columns, named for the key. The first is owl's.
#' @param target Number at which to draw a line.
#' @param ... For plot().
draw_sets <- function(tables, columns, target, ...) {
  parts <- lapply(tables, function(name) {
    cells <- utils::head(result_cells(name), -1L)[, columns]
    values <- array(cell_numbers(cells), dim(cells), dimnames(cells))
    values[order(abs(values[, 1L] - target)), ]
  })
  values <- rbind(parts[[1L]], `Held out:` = NA, parts[[2L]])
  heights <- rev(seq_len(nrow(values)))
  colours <- c("#0072B2", "#D55E00", "grey45")
  symbols <- c(16L, 2L, 4L)
  graphics::par(mar = c(4, 11, 2, 1), cex = 0.9)
  graphics::matplot(
    values, heights,
    pch = symbols, col = colours, yaxt = "n", ylab = "", bty = "n", ...,
    panel.first = graphics::abline(h = heights[!is.na(values[, 1L])], col = "grey92")
  )
  graphics::abline(v = target, lty = 2L)
  fonts <- 1L + is.na(values[, 1L])
  graphics::mtext(rownames(values), 2L, at = heights, las = 1L, cex = 0.75, font = fonts)
  graphics::legend(
    "bottom", names(columns),
    pch = symbols, col = colours, horiz = TRUE, bty = "n", inset = 1, xpd = TRUE
  )
}

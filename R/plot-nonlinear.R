# A nonlinear regression with its data.

# The name of the curve's one numeric variable, or `NULL`.
curve_input <- function(fit) {
  columns <- curve_columns(fit, fit$model)
  inputs <- Filter(function(own) !inherits(own, c("factor", "character", "logical")), columns)
  if (length(inputs) == 1L && is.vector(inputs[[1L]], "numeric")) names(inputs)
}

# A curve for each combination of the factors, over that one's own range.
nonlinear_picture <- function(fit, labels) {
  input <- curve_input(fit)
  columns <- take_rows(curve_columns(fit, fit$model), fit$used)
  cells <- interaction(c(list(0 * columns[[input]]), columns[names(columns) != input]), drop = TRUE)
  lines <- lapply(unname(split(seq_along(cells), cells)), function(own) {
    x <- stats::quantile(unique(columns[[input]][own]), 0:200 / 200, names = FALSE)
    grid <- replace(take_rows(columns, rep(own[1L], length(x))), input, list(x))
    y <- curve_function(fit, grid, length(x))(fit$coefficients[rownames(fit$curve$starts)])
    picture_layer("line", "Fitted curve", x = x, y = y)
  })
  points <- named_points(columns[[input]], among_used_rows(fit, fit$y), input, names(fit$model)[1L])
  styles <- rbind(trust_styles(), picture_styles("Fitted curve", okabe_ito[["black"]]))
  do.call(rows_picture, c(list(fit, "Fitted curve", points, labels), lines, list(styles = styles)))
}

# What a fit records of the shape that "auto" found. The core's is in src/owl/rule/shape.h.

fitted_labels <- c("(fitted)", "(fitted)^2")

#' A fit's `shape`
#'
#' @param found The core's shape, or `NULL` if it restored nothing.
#' @param restored Number: the share of the mass that it did.
#' @param spec The one that was solved.
#' @return `NULL`, or a list as in ?owl_eps.
#' @noRd
shape_record <- function(found, restored, spec) {
  if (is.null(found)) {
    return(NULL)
  }
  labels <- c(fitted_labels[1L], spec$given_names %||% spec$names[spec$basis$estimable])
  labels <- labels[found$covariates + 1L]
  if (!is.null(spec$family$parts)) labels <- sub("^(zi|disp)~", "", labels)
  # The first covariate follows the fitted value, and may be a column that repeats it.
  labels[found$covariates == 0 & seq_along(labels) > 1L] <- fitted_labels[2L]
  shares <- c(found$skewed$share, found$full$share)
  evidence <- sum(shares)
  if (evidence > 0) shares <- shares / evidence
  list(
    restored = restored, evidence = evidence,
    spread = stats::setNames(shares[2L] * found$full$spread[-1L], labels),
    skew = sum(shares * c(found$skewed$skew, found$full$skew)),
    pile = if (found$pile[["strength"]] > 0 && !"zi" %in% spec$family$parts) found$pile[["value"]]
  )
}

# A slope in the log spread, or a skew, that is worth a mention. The first doubles the spread
# between the lowest and the highest 2% of a covariate.
notable_slope <- 0.17
notable_skew <- 0.15

#' What a shape gave back, and why
#'
#' @param shape From shape_record().
#' @param units Number of rows or groups.
#' @param subject,unit Strings: what has the shape, and what is weighed.
#' @return A sentence, or `NULL` if under half a unit's weight came back.
#' @noRd
describe_shape <- function(shape, units, subject = "The data", unit = "row") {
  if (is.null(shape) || shape$restored * units < 0.5) {
    return(NULL)
  }
  slopes <- abs(shape$spread) * (shape$evidence > 0.5)
  strongest <- names(which.max(slopes[slopes > notable_slope]))
  features <- c(
    if (length(strongest) > 0L) {
      fitted <- strongest %in% fitted_labels
      paste("a spread that varies with", if (fitted) "the fitted value" else ticked(strongest))
    },
    if (abs(shape$skew) * shape$evidence > notable_skew) {
      paste("a skew to the", if (shape$skew > 0) "right" else "left")
    },
    if (!is.null(shape$pile)) paste("many responses of", format(shape$pile, digits = 7L))
  )
  last <- length(features)
  if (last > 1L) features <- paste(toString(features[-last]), "and", features[last])
  paste0(
    subject, " show ", if (last > 0L) features else "a departure from the model",
    ". Allowing for that gave back the weight of ",
    counted(max(round(shape$restored * units), 1), unit), "; see ?owl_eps."
  )
}

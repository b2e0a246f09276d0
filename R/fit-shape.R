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
  labels <- c(fitted_labels[1L], spec$names[spec$basis$estimable])[found$covariates + 1L]
  labels[duplicated(found$covariates)] <- fitted_labels[2L]
  list(
    restored = restored, evidence = found$evidence,
    spread = stats::setNames(found$shaped$spread[-1L], labels), skew = found$shaped$skew,
    pile = if (found$pile_strength > 0) found$pile_value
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
describe_shape <- function(shape, units, subject = "The data", unit = "rows") {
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
  paste0(
    if (is.null(features)) "The shape of the data" else paste(subject, "show", enumerate(features)),
    if (!is.null(features)) ", which", " kept ", percent(shape$restored), " of the ", unit,
    " from being distrusted; see ?owl_eps."
  )
}

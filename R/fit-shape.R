# What a fit records of the shape that "auto" found. The core's is in src/owl/rule/shape.h.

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
  labels <- c("(fitted)", spec$names[spec$basis$estimable])[found$covariates + 1L]
  labels[duplicated(found$covariates)] <- "(fitted)^2"
  list(
    restored = restored, evidence = found$evidence,
    spread = stats::setNames(found$shaped$spread[-1L], labels), skew = found$shaped$skew,
    pile = if (found$pile_strength > 0) found$pile_value
  )
}

# The types of covariance, and which a fit has by default.

# The jackknife costs a decomposition for each cluster, and with more it changes little.
most_jackknifed <- 500L

# With so many rows, or events, beyond the number of coefficients, normal intervals from HC3 cover
# about 94%, as the studies of grouped rows and of rare events show.
fewest_unfloored <- 30L

# The types that a fit can have, each named, and the correction of the meat that it takes.
covariance_types <- function(clusters, likelihood, fit) {
  types <- setdiff(names(leverage_powers), if (is_two_way(fit)) c("HC2", "HC3"))
  floored <- if (is_two_way(fit) || clusters > most_jackknifed) "HC1" else "HC3"
  has_floor <- !is.null(likelihood$edges) || (clusters == 0L && refers_to_normal(likelihood, fit))
  c(stats::setNames(nm = types), floored = if (has_floor) floored)
}

# Those that a fit to chunks keeps. `shared` is its spec.
stored_types <- function(clusters, shared) {
  types <- covariance_types(clusters, regression_likelihood(shared$family), shared)
  types[clusters <= most_jackknifed | leverage_powers[types] == 0]
}

#' Counts of events, which add up over blocks
#'
#' An event is a trusted row whose response is not at an edge of its range.
#'
#' @param weights Numeric vector with those of the rows of `spec`.
#' @param factors List of factors, whose levels are counted apart.
#' @return A list: for each edge, `all` events, and those in each of the `levels`.
#' @noRd
event_counts <- function(spec, weights, factors) {
  lapply(regression_likelihood(spec$family)$edges, function(edge) {
    events <- spec$y != edge & weights >= distrusted_below
    copies <- row_copies(spec)
    by_level <- function(values) tabulate_rows(values[events], nlevels(values), copies[events])
    list(all = count_rows(events, copies), levels = lapply(factors, by_level))
  })
}

# The events beyond the coefficients that rest on them: in all, or in a level that has a slope of
# its own, and so two coefficients. `counts` is from event_counts().
spare_events <- function(counts, terms, rank) {
  holds <- attr(terms, "factors") > 0L
  classes <- attr(terms, "dataClasses")[seq_len(NROW(holds))]
  numeric <- !classes %in% c("factor", "ordered", "character", "logical")
  sloped <- if (length(holds) > 0L) names(classes)[holds %*% crossprod(holds, numeric) > 0]
  spare <- lapply(counts, function(own) {
    c(own$all - rank, unlist(own$levels[names(own$levels) %in% sloped]) - 2)
  })
  min(unlist(spare), Inf)
}

# The correction for small samples that suits a fit.
usual_covariance_type <- function(fit) {
  if (identical(fit$weight_type, "sampling") && fit$eps_rule == "fixed" && fit$eps == 0) {
    "design"
  } else if (min(fit$spare_events, Inf) < fewest_unfloored) {
    "floored"
  } else if (is_two_way(fit) || count_clusters(fit) > most_jackknifed) {
    "HC1"
  } else {
    usual_correction(fit)
  }
}

own_covariance_types <- function(fit) covariance_types(count_clusters(fit), likelihood_of(fit), fit)

# A fit's default `type`, and then all that it takes.
covariance_choices <- function(fit) UseMethod("covariance_choices")

#' @export
covariance_choices.owl_fit <- function(fit) {
  usual <- usual_covariance_type(fit)
  default <- if (usual == "design") usual else if (fit$eps_rule == "auto") "refit" else "sandwich"
  c(default, names(own_covariance_types(fit)), "sandwich", "refit")
}

#' @export
covariance_choices.owl_chunked <- function(fit) {
  c(intersect(usual_covariance_type(fit), names(fit$covariances)), names(fit$covariances))
}

# At `eps = 0` it is lme4's fit, with lme4's standard errors.
#' @export
covariance_choices.owl_lmer <- function(fit) {
  default <- if (fit$eps_rule == "auto") "refit" else if (any(fit$eps > 0)) "sandwich" else "model"
  c(default, "model", "sandwich", "refit")
}

check_covariance_type <- function(type, fit, name = "type") {
  choices <- covariance_choices(fit)
  check_choice(
    type %||% fit[["covariance_type"]] %||% choices[[1L]], name, unique(choices, fromLast = TRUE)
  )
}

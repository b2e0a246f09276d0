# The families that owl_glm() takes, and their responses.

supported_links <- list(
  binomial = c("logit", "probit", "cloglog"), poisson = c("log", "identity", "sqrt"),
  Gamma = c("inverse", "log", "identity"), gaussian = c("identity", "log", "inverse")
)

check_family <- function(family) {
  rule <- "binomial, poisson, Gamma or gaussian"
  remedy <- "For another likelihood, see owl_model()."
  if (is_string(family)) {
    if (!family %in% names(supported_links)) {
      abort_argument("family", rule, family, suggest(family, names(supported_links)) %||% remedy)
    }
    family <- getExportedValue("stats", family)
  }
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  named <- is.list(family) && is_string(family[["family"]]) && is_string(family[["link"]])
  if (!inherits(family, "family") || !named) {
    abort_argument("family", rule, family, if (is.data.frame(family)) "Name the data: `data = `.")
  }
  links <- supported_links[[family$family]]
  if (is.null(links)) abort_argument("family", rule, family$family, remedy)
  if (!family$link %in% links) {
    rule <- paste0(family$family, " with one of the links ", toString(links))
    abort_argument("family", rule, family$link, remedy)
  }
  changed <- modified_parts(family)
  if (length(changed) > 0L) {
    abort(
      "argument", "`family` must be R's own ", family$family, " family with the ", family$link,
      " link, but it has another ", enumerate(ticked(changed)), ".\n", remedy
    )
  }
  family
}

# The core knows a family by its names alone. Functions whose code differs from R's are
# compared by their values, since the family may come from another version of R.
modified_parts <- function(family) {
  standard <- do.call(getExportedValue("stats", family$family), list(link = family$link))
  means <- c(1e-8, 1e-3, 0.1, 0.35, 0.5, 0.8, 0.999, if (family$family != "binomial") 7^(1:7))
  etas <- standard$linkfun(means)
  arguments <- list(
    linkfun = list(means), linkinv = list(etas), mu.eta = list(etas), variance = list(means),
    dev.resids = list(rev(means), means, seq_along(means)), validmu = list(means),
    valideta = list(etas)
  )
  Filter(function(part) {
    values <- function(family) as.double(do.call(family[[part]], arguments[[part]]))
    agrees <- function() all(abs(values(family) - values(standard)) <= 1e-6 * abs(values(standard)))
    !identical(family[[part]], standard[[part]], ignore.environment = TRUE) &&
      !isTRUE(tryCatch(agrees(), error = function(e) FALSE))
  }, names(arguments))
}

has_dispersion <- function(family) family$family %in% c("Gamma", "gaussian")

is_linear <- function(family) family$family == "gaussian" && family$link == "identity"

#' A model frame's checked response
#'
#' @param whole_counts Logical: whether to warn of counts that are not whole.
#' @return A list: `y`, a double vector; `prior`, which includes a binomial's
#'   trials; and `offset`. The last two may be `NULL`.
#' @noRd
regression_response <- function(frame, family, whole_counts = TRUE) {
  response <- list(prior = frame_weights(frame), offset = frame_offset(frame))
  insist <- function(values, valid, rule, remedy = "Correct it, or choose another family.") {
    check_values(values, valid, response_label(frame), rule, remedy, row.names(frame))
  }
  outcome <- frame[[1L]]
  binomial <- family$family == "binomial"
  if (binomial && NCOL(outcome) == 2L) {
    check_numeric_column(outcome, response_label(frame), "Give successes and failures as counts.")
    check_finite_column(outcome, response_label(frame), row.names(frame))
    insist(outcome, outcome >= 0, "counts of 0 or more")
    trials <- unname(rowSums(outcome))
    response$y <- unname(ifelse(trials > 0, outcome[, 1L] / trials, 0))
    response$prior <- trials * (response$prior %||% 1)
  } else {
    if (binomial && is.factor(outcome)) frame[[1L]] <- as.integer(outcome) > 1L
    response$y <- numeric_response(frame, if (binomial) {
      "Convert it with factor()."
    } else {
      "For a binary outcome, use owl_glm() with `family = binomial`."
    })
  }
  y <- response$y
  switch(family$family,
    binomial = insist(y, y >= 0 & y <= 1, "between 0 and 1", "For counts, use `cbind(yes, no)`."),
    poisson = insist(y, y >= 0, "0 or more"),
    Gamma = insist(y, y > 0, "above 0")
  )
  counts <- whole_counts && !has_dispersion(family)
  if (counts && !is_whole(y) && !is_whole(y * (response$prior %||% 1))) {
    warn(
      "not_counts", response_label(frame), " does not give whole counts.\n",
      "For rates or proportions, give the exposure or the trials as `weights`."
    )
  }
  response
}

# A row without weight may be fitted outside the family's range, where its deviance is infinite.
row_deviances <- function(family, y, means, prior) {
  outside <- which(means < 0 & family$family %in% c("poisson", "Gamma"))
  replace(family$dev.resids(y, replace(means, outside, 1), prior), outside, Inf)
}

is_whole <- function(values) all(abs(values - round(values)) < 1e-6)

# A valid mean for each row, from its response alone.
first_means <- function(y, prior, family) {
  switch(family$family,
    binomial = (prior * y + 0.5) / (prior + 1),
    poisson = y + 0.1,
    Gamma = y,
    gaussian = replace(y, if (family$link == "log") y <= 0 else y == 0, typical_size(y) / 10)
  )
}

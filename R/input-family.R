# From the `family` argument to a checked family and response.

check_family <- function(family) {
  named <- Filter(function(likelihood) !is.null(likelihood$create), regression_likelihoods)
  names(named) <- vapply(named, `[[`, "", "name")
  rule <- paste("one of", toString(sort(unique(names(named)), method = "radix")))
  remedy <- "For another likelihood, see owl_model()."
  if (is_string(family)) {
    if (!family %in% names(named)) {
      abort_argument("family", rule, family, suggest(family, names(named)) %||% remedy)
    }
    family <- named[[family]]$create
  }
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  has_names <- is.list(family) && is_string(family[["family"]]) && is_string(family[["link"]])
  if (!inherits(family, "family") || !has_names) {
    abort_argument("family", rule, family, if (is.data.frame(family)) "Name the data: `data = `.")
  }
  family[c("variants", "parts")] <- NULL
  likelihood <- regression_likelihood(family)
  if (is.null(likelihood)) abort_argument("family", rule, family$family, remedy)
  if (!family$link %in% likelihood$links) {
    rule <- paste0(family$family, " with one of the links ", toString(likelihood$links))
    abort_argument("family", rule, family$link, remedy)
  }
  changed <- modified_parts(family, likelihood$standard(family))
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
modified_parts <- function(family, standard) {
  means <- c(1e-8, 1e-3, 0.1, 0.35, 0.5, 0.8, 0.999, if (standard$validmu(7)) 7^(1:7))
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

#' A model frame's checked response
#'
#' @param whole_counts Logical: whether to warn of counts that are not whole.
#' @param weight_type String, or `NULL` for precisions.
#' @return A list: `y`, a double vector; the weights as `given`; `prior`, the precisions, which
#'   include a binomial's trials; `mass`, before mass_unit(); and `offset`. All but the first
#'   may be `NULL`.
#' @noRd
regression_response <- function(frame, family, weight_type, whole_counts = TRUE) {
  likelihood <- regression_likelihood(family)
  if (likelihood$name != "censored") check_not_censored(frame[[1L]], response_label(frame))
  read <- likelihood$response(frame)
  y <- read$y
  given <- frame_weights(frame)
  mass <- if (gives_mass(weight_type)) check_weight_values(given, row.names(frame), weight_type)
  prior <- if (is.null(mass)) given
  if (!is.null(read$trials)) prior <- read$trials * (prior %||% 1)
  if (!is.null(likelihood$valid)) {
    check_values(
      y, likelihood$valid(y), response_label(frame), likelihood$rule, likelihood$remedy,
      row.names(frame)
    )
  }
  if (whole_counts && likelihood$counts && !is_whole(y) && !is_whole(y * (prior %||% 1))) {
    warn(
      "not_counts", response_label(frame), " does not give whole counts.\n",
      "For rates or proportions, give the exposure or the trials as `weights`."
    )
  }
  list(
    y = y, given = given, prior = prior, mass = mass, offset = frame_offset(frame),
    limits = read$limits
  )
}

check_not_censored <- function(values, label) {
  if (inherits(values, "Surv")) {
    abort(
      c("unsupported", "data"), label, " holds censored times, which this model would take as ",
      "exact.\nUse owl_survreg()."
    )
  }
}

# The weight of each row in an ordinary fit, or `NULL`.
total_weights <- function(response) {
  if (is.null(response$prior)) response$mass else times_mass(response$prior, response$mass)
}

# Flags for the rows that take part, or `NULL` for all.
used_rows <- function(response) {
  used <- total_weights(response) > 0
  if (!all(used)) used
}

is_whole <- function(values) all(abs(values - round(values)) < 1e-6)

# An argument is honoured or refused. Those that a method honours are its own, and its `...`
# goes through check_dots(), which refuses the rest.
#
# Other packages forward all their users' arguments to the generics that they call. So in a call
# from one, only the arguments listed here are refused: those known to change the result.

own_covariance <- "The standard errors come from the fit's own sandwich: see vcov()."

no_profiling <- "These are Wald intervals, so nothing is profiled."

with_remedy <- function(remedy, ...) stats::setNames(rep(remedy, ...length()), c(...))

other_covariances <- c(
  cluster = "Give it to owl_boot(), or to owl_lm() or owl_glm(). Mixed models cluster by group.",
  with_remedy("For a regression, summary() takes it as `vcov`.", "vcov", "vcov."),
  with_remedy("Choose a `type`: see ?vcov.owl_regression.", "se", "ssc", "robust"),
  with_remedy(own_covariance, "dispersion", "scale")
)

# By generic, each argument with its remedy.
refused_arguments <- list(
  predict = c(
    other_covariances,
    df = own_covariance, new_data = "Name it `newdata`.", conf.level = "Name it `level`.",
    pred.var = "Give `weights = sigma(fit)^2 / pred.var`.",
    terms = "Multiply columns of model.matrix() by coef().",
    rankdeficient = "A prediction that the data do not identify is NA.",
    newparams = "Refit the model.", random.only = "Subtract the prediction with `re.form = NA`.",
    na.action = "Incomplete rows give NA.",
    with_remedy("For uncertainty, see owl_boot().", "se.fit", "interval")
  ),
  vcov = other_covariances,
  confint = c(
    other_covariances, with_remedy(no_profiling, "trace", "test"), conf.level = "Name it `level`.",
    method = "These are Wald intervals. For others, use confint(owl_boot(fit))."
  ),
  summary = c(
    other_covariances,
    correlation = "Use cov2cor(vcov(owl_boot(fit))).",
    symbolic.cor = "Use symnum() on the summary's `correlation`.",
    ddf = "The degrees of freedom are Satterthwaite's."
  ),
  tidy = c(
    other_covariances,
    exponentiate = "Apply exp() to the columns.", level = "Name it `conf.level`."
  ),
  anova = c(other_covariances, with_remedy("Tests use no likelihood.", "k", "refit")),
  car = c(other_covariances, with_remedy(own_covariance, "white.adjust", "error")),
  partner = c(
    other_covariances["cluster"], iterations = "For a bootstrap, see owl_boot().",
    with_remedy("The intervals are those of predict().", "ci_method", "ci_type", "bias_correction")
  ),
  variance = c(null_model = "It is fitted as needed."),
  r2 = c(ci = "R-squared has no interval."),
  model.frame = c(
    xlev = "The levels are those of the fit.",
    with_remedy(
      "A mixed model gives its own rows and fixed effects only.",
      "data", "subset", "na.action", "contrasts.arg", "type"
    )
  ),
  augment = c(
    se_fit = "Use predict() with `se.fit`.", interval = "Use predict() with `interval`.",
    type.residuals = "Use residuals() with `type`."
  ),
  plot = with_remedy(
    "Use `labels` and `main`, or restyle the result of ggplot2::autoplot().",
    "caption", "panel", "sub.caption", "ask", "id.n", "labels.id", "cex.id", "qqline",
    "cook.levels", "cook.col", "cook.lty", "cook.legendChanges", "add.smooth", "iter.smooth",
    "label.pos", "cex.caption", "cex.oma.main", "extend.ylim.f"
  ),
  vcovBS = with_remedy(
    "Rows or clusters are resampled by owl_boot(), under the future::plan().",
    "start", "use", "applyfun", "cores"
  )
)

# Those of lme4's and glmmTMB's fitters that a mixed model's may lack.
mixed_remedies <- c(
  family = "Use owl_glmer().", REML = "A generalised model is fitted by maximum likelihood.",
  with_remedy("The fit finds a resistant start itself.", "start", "mustart", "etastart"),
  with_remedy("To model that without random effects, use owl_glm().", "ziformula", "dispformula"),
  with_remedy("Leave it out.", "verbose", "devFunOnly", "nAGQ")
)

# The values, besides `NULL`, with which an argument asks for what happens anyway.
idle_values <- list(
  df = Inf, trace = FALSE, method = "Wald", ddf = "Satterthwaite", correlation = FALSE,
  symbolic.cor = FALSE, se.fit = FALSE, se_fit = FALSE, interval = "none", random.only = FALSE,
  white.adjust = FALSE, start = FALSE, exponentiate = FALSE, bias_correction = FALSE
)

# By generic, the arguments that can change no number. R passes some to every method.
cosmetic_arguments <- list(
  print = setdiff(names(c(formals(print.default), formals(stats::printCoefmat))), c("x", "...")),
  nobs = "use.fallback",
  as.data.frame = c("optional", "stringsAsFactors", "check.names", "fix.empty.names")
)

#' Refuse the arguments in a method's `...`
#'
#' @param .generic String: its key in the lists above, if it has one.
#' @param .passed Character vector: the names that the method honours through its dots, with `""`
#'   for unnamed arguments.
#' @param .idle Named list of more `idle_values`.
#' @noRd
check_dots <- function(..., .generic = "", .passed = NULL, .idle = NULL) {
  given <- dots_names(...)
  remedies <- refused_arguments[[.generic]]
  for (i in which(!given %in% c(.passed, "verbose", cosmetic_arguments[[.generic]]))) {
    name <- given[i]
    listed <- name %in% names(remedies)
    if (!listed && is_called_by_package(3L)) next
    # The argument may name a column, and then has no value here.
    expression <- substitute(list(...))[[i + 1L]]
    value <- tryCatch(...elt(i), error = function(e) expression)
    if (is.null(value) || identical(value, c(.idle, idle_values)[[name]])) next
    if (!listed) abort_unknown_argument(name, c(own_arguments(sys.parent()), .passed))
    abort(
      c("unsupported", "argument"), "This method cannot honour `", name, "`, given as ",
      describe_value(value), ".\nLeave it out. ", remedies[[name]]
    )
  }
}

# Call with the dots of a function that is no method, and takes nothing through them. `.remedies` is
# a character vector, named for other packages' arguments.
check_no_dots <- function(..., .remedies = NULL) {
  if (...length() == 0L) {
    return(invisible())
  }
  name <- dots_names(...)[1L]
  known <- own_arguments(sys.parent())
  abort_unknown_argument(name, known, if (name %in% names(.remedies)) {
    .remedies[[name]]
  } else if (name %in% names(formals(owl_control))) {
    paste0("Pass it as `control = owl_control(", name, " = )`.")
  } else if (name %in% c("na.action", "na.rm", "use") && "missing" %in% known) {
    paste("Incomplete rows are left out.", use_gaps)
  })
}

dots_names <- function(...) {
  names <- ...names() %||% character(...length())
  replace(names, is.na(names), "")
}

# A list of those of the dots that have one of the `.names`. No other is evaluated.
dots_named <- function(.names, ...) {
  given <- dots_names(...)
  own <- which(given %in% .names)
  stats::setNames(lapply(own, function(i) ...elt(i)), given[own])
}

own_arguments <- function(frame) setdiff(names(formals(sys.function(frame))), "...")

abort_unknown_argument <- function(name, known, remedy = NULL) {
  known <- known[nzchar(known)]
  if (name == "") {
    abort("argument", "There is an unnamed argument too many. Name it: ", toString(known), ".")
  }
  abort(
    "argument", "There is no argument `", name, "`.\n",
    remedy %||% suggest(name, known) %||% paste0("The arguments are ", toString(known), ".")
  )
}

# These only apply a function for their own caller, as lapply() does.
mapping_packages <- c("base", "purrr", "furrr", "future.apply", "parallel", "pbapply", "plyr")

# Whether the code `generation` calls above this one belongs to another package.
is_called_by_package <- function(generation) {
  repeat {
    home <- topenv(parent.frame(generation))
    if (!environmentName(home) %in% mapping_packages) {
      return(isNamespace(home) && environmentName(home) != "owl")
    }
    generation <- generation + 1L
  }
}

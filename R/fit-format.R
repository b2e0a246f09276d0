# Saved fits. Every method takes its fit through check_fit(), so the rest of the code knows only
# the newest format. When a field changes its meaning, raise `fit_format`, add a step to
# upgrade_fit(), and run tools/save-format.R.
fit_format <- 3L

check_fit <- function(fit, name = "fit") {
  if (!inherits(fit, "owl_fit")) {
    abort_argument(name, "a fit from owl_lm() or another owl fitter", fit)
  }
  if (fit$format_version > fit_format) {
    abort(
      "format", "This fit has format ", fit$format_version,
      ", but this release of owl reads up to ",
      fit_format, ".\nUpdate owl."
    )
  }
  if (fit$format_version < fit_format) upgrade_fit(fit) else fit
}

# The fit in the newest format, with the results that it had.
upgrade_fit <- function(fit) {
  format <- fit$format_version
  fit$format_version <- fit_format
  # "auto" had no shaped reference, so a refit must have none.
  fit$control <- replace(check_control(fit$control), "shape", FALSE)

  # Format 3 has one class for all regressions, and a class for each design.
  if (inherits(fit, "owl_lmer")) class(fit) <- c("owl_lmer", "owl_regression", "owl_fit")
  absorbed <- !is.null(fit[["absorbed"]])
  if (absorbed) class(fit) <- append(class(fit), "owl_absorbed", length(class(fit)) - 2L)

  if (format == 1L) {
    # A kernel's weights did not have a fixed mean.
    if (!is.null(fit$neighbourhood$kernel)) fit$neighbourhood$free_mean <- TRUE
    if (has_own_errors(fit)) fit$covariance_type <- if (count_clusters(fit) > 0L) "HC1" else "HC3"
    units <- column_units(fit[["model"]])
    if (length(units) > 0L) attr(fit$terms, "column_units") <- units
    cluster <- fit$recipe$call$cluster
    if (is.language(cluster) && !inherits(cluster, "formula")) {
      home <- environment(fit$recipe$terms)
      fit$recipe$call$cluster <- if (call_name(cluster) == "~") {
        eval(cluster, home)
      } else {
        stats::as.formula(call("~", call("identity", cluster)), home)
      }
    }
  }

  names(fit)[names(fit) == "retreat"] <- "fallback"
  names(fit)[names(fit) == "verdict"] <- "rule_state"
  if (!is.null(fit$rule_state)) names(fit$rule_state)[names(fit$rule_state) == "spread"] <- "scale"

  # "auto" weighed left-out residuals with `absorb`, and with any factor of many levels.
  fit$left_out <- !is.null(fit$rule_state)

  # The default covariance had no refits, and the degrees of freedom of the whole fit.
  if (has_own_errors(fit) && is.null(fit[["covariance_type"]])) {
    fit$covariance_type <- if (inherits(fit, "owl_lmer")) "model" else usual_covariance_type(fit)
  }

  # A mixture's `se` was that of the difference from the best model with several components.
  if (any(fit[["selection"]]$se[fit$selection$chosen] > 0, na.rm = TRUE)) {
    fit$selection[c("se_from_best", "se")] <- list(fit$selection$se, NA_real_)
  }

  # Format 3 has the number of rows in the data. After a `subset`, that cannot be found now.
  if (!is.null(fit$call$subset)) fit$data_rows <- NA_integer_

  # It says how aliased columns follow from the others. For chunks that cannot be found now.
  if (!all(fit$basis$estimable) && !inherits(fit, "owl_chunked")) {
    x <- take_rows(list(model.matrix(fit)), fit$used)[[1L]]
    fit$basis$aliasing <- if (absorbed) {
      suppressWarnings(absorbed_basis(x, NULL, used_groups(fit), fit$control))$aliasing
    } else {
      choose_basis(x, NULL, fit$control)$aliasing
    }
  }
  fit
}

# R picks a method before the fit can be upgraded, and a mixed model of format 2 lacks the class
# `owl_regression`. These are the `methods` that it would inherit, under the class that it has.
inherited_by_mixed <- function(methods) {
  own <- methods$generic[methods$class == "owl_lmer"]
  inherited <- methods[methods$class == "owl_regression" & !methods$generic %in% own, ]
  replace(inherited, "class", list(rep("owl_lmer", nrow(inherited))))
}

# A data frame, as from partner_methods(), of those in NAMESPACE for other packages' generics.
own_methods <- function() {
  table <- getNamespaceInfo(topenv(), "S3methods")
  generic <- as.character(table[, 1L])
  class <- as.character(table[, 2L])
  methods <- data.frame(name = paste(generic, class, sep = "."), generic, class)
  methods[methods$name %in% names(topenv()) & !generic %in% names(topenv()), ]
}

register_for_saved_fits <- function() {
  methods <- inherited_by_mixed(own_methods())
  for (i in seq_len(nrow(methods))) {
    registerS3method(methods$generic[i], methods$class[i], get(methods$name[i]), topenv())
  }
}

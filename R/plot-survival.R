# A survival model beside Kaplan and Meier's estimate, or for intervals Turnbull's.

# A fitted curve is the mean of those of at most so many rows, at so many times.
most_averaged_rows <- 2000L
curve_times <- 100L

most_survival_panels <- 12L

survival_picture <- function(fit, columns) {
  if (!requireNamespace("survival", quietly = TRUE)) {
    abort("unsupported", "This plot needs the survival package.\nInstall it.")
  }
  rows <- take_rows(
    list(outcome = fit$model[[1L]], y = fit$y, eta = fit$linear.predictors, further = fit$further),
    fit$used
  )
  rows$mass <- fit[["mass"]] %||% rep(1, length(fit$weights))
  rows$weights <- rows$mass * robustness_weights(fit)
  # Wrong times may lie far beyond the rest.
  ends <- range(rows$y[fit$weights >= distrusted_below], if (fit$family$link == "log") 0)
  groups <- c("Kaplan-Meier", if (any(fit$weights < distrusted_below)) "Re-weighted", "Fitted")
  panels <- split(seq_along(rows$y), survival_panels(fit, columns), drop = TRUE)
  layers <- Map(function(own, panel) {
    own <- take_rows(rows, own)
    curves <- list(
      `Kaplan-Meier` = function() step_curve(own$outcome, own$mass, ends),
      `Re-weighted` = function() step_curve(own$outcome, own$weights, ends),
      Fitted = function() mean_curve(own, fit$family, ends)
    )
    lapply(groups, function(group) {
      curve <- curves[[group]]()
      picture_layer("line", group, x = curve$x, y = curve$y, panel = panel)
    })
  }, panels, names(panels))
  picture <- do.call(new_picture, c(
    list(
      "Survival", if (fit$family$link == "log") "Time" else "Response", "Share surviving",
      picture_styles(
        c("Kaplan-Meier", "Re-weighted", "Fitted"), okabe_ito[c("grey", "orange", "blue")]
      )
    ),
    unlist(layers, FALSE, FALSE)
  ))
  c(picture, list(ylim = 0:1))
}

# A factor with each row's panel.
survival_panels <- function(fit, columns) {
  if (is.null(columns)) {
    return(factor(character(length(fit$weights))))
  }
  predictors <- Filter(function(values) is.null(dim(values)), predictor_columns(fit$model))
  chosen <- take_rows(predictors[check_terms(columns, "columns", names(predictors))], fit$used)
  labelled <- Map(function(values, name) {
    values <- as.factor(values)
    `levels<-`(values, paste(name, "=", levels(values)))
  }, chosen, names(chosen))
  if (prod(vapply(labelled, nlevels, 0L)) > most_survival_panels) {
    rule <- paste("predictors with at most", most_survival_panels, "combinations of values")
    abort_argument("columns", rule, columns, "Use predict() with `type = \"survival\"`.")
  }
  interaction(labelled, sep = ", ", lex.order = TRUE)
}

step_curve <- function(outcome, weights, ends) {
  kept <- weights > 0
  if (!any(kept)) {
    return(list(x = numeric(), y = numeric()))
  }
  outcome <- outcome[kept]
  weights <- weights[kept]
  estimate <- survival::survfit(outcome ~ 1, weights = weights, se.fit = FALSE)
  own <- which(estimate$time <= ends[2L])
  own <- own[spaced_rows(length(own), most_points)]
  times <- pmax(estimate$time[own], ends[1L])
  list(
    x = c(ends[1L], rep(times, each = 2L), min(max(estimate$time), ends[2L])),
    y = rep(c(1, estimate$surv[own]), each = 2L)
  )
}

mean_curve <- function(rows, family, ends) {
  rows <- take_rows(rows, order(rows$eta)[spaced_rows(length(rows$eta), most_averaged_rows)])
  times <- seq(ends[1L], ends[2L], length.out = curve_times)
  z <- outer(-unname(rows$eta), linked_limits(times, family), "+") / exp(rows$further[, "disp"])
  chances <- matrix(censored_error(family)$cdf(z, lower.tail = FALSE), nrow(z))
  list(x = times, y = colSums(rows$weights * chances) / sum(rows$weights))
}

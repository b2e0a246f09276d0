#' Signal a classed error or warning
#'
#' @param cause String: the subclass, without its `owl_error_` prefix.
#' @param ... Pasted into the message.
#' @noRd
abort <- function(cause, ...) {
  stop(errorCondition(paste0(...), class = c(paste0("owl_error_", cause), "owl_error")))
}

warn <- function(cause, ...) {
  warning(warningCondition(paste0(...), class = c(paste0("owl_warning_", cause), "owl_warning")))
}

#' Refuse an argument
#'
#' @param name String: the argument.
#' @param rule String that completes "must be".
#' @param value What was received.
#' @param remedy String, or `NULL` when the rule says it all.
#' @noRd
abort_argument <- function(name, rule, value, remedy = NULL) {
  abort(
    "argument", "`", name, "` must be ", rule, ", not ", describe_value(value), ".",
    if (!is.null(remedy)) paste0("\n", remedy)
  )
}

describe_value <- function(value) {
  if (is.null(value)) {
    return("NULL")
  }
  if (is.language(value)) {
    return(paste0("`", strtrim(deparse1(value), 60L), "`"))
  }
  if (!is.atomic(value) || is.object(value) || !is.null(dim(value))) {
    return(paste("an object of class", class(value)[1L]))
  }
  if (length(value) == 0L) {
    return(paste("an empty", class(value), "vector"))
  }
  shown <- utils::head(value, 4L)
  shown <- if (is.character(shown)) quoted(shown) else as.character(shown)
  if (length(value) == 1L) {
    return(paste(shown))
  }
  paste0(length(value), " values (", toString(shown), if (length(value) > 4L) ", ...", ")")
}

quoted <- function(text) encodeString(as.character(text), quote = "\"")

ticked <- function(text) paste0("`", text, "`")

# The first few items, and a count of the rest.
enumerate <- function(items, most = 5L) {
  rest <- length(items) - most
  paste0(toString(utils::head(items, most)), if (rest > 0L) paste(" and", rest, "more"))
}

counted <- function(count, noun) {
  paste0(format(count, big.mark = ",", scientific = FALSE), " ", noun, if (count != 1) "s")
}

percent <- function(share) paste0(format(100 * share, digits = 3L), "%")

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value

# The `value` of `code`, and the `warnings` that it would have given.
holding_warnings <- function(code) {
  warnings <- list()
  value <- withCallingHandlers(code, warning = function(condition) {
    warnings[[length(warnings) + 1L]] <<- condition
    invokeRestart("muffleWarning")
  })
  list(value = value, warnings = warnings)
}

# Each check returns the value to use, or signals an `owl_error_argument`.

is_number <- function(value) is.numeric(value) && length(value) == 1L && !is.na(value)

is_string <- function(value) is.character(value) && length(value) == 1L && !is.na(value)

check_count <- function(value, name, least = 1L, most = .Machine$integer.max) {
  if (!is_number(value) || value != round(value) || value < least || value > most) {
    bounded <- most < .Machine$integer.max || (is_number(value) && value > most)
    range <- if (bounded) paste("from", least, "to", most) else paste("of at least", least)
    abort_argument(name, paste("a whole number", range), value)
  }
  as.integer(value)
}

check_fraction <- function(value, name) {
  if (!is_number(value) || value <= 0 || value >= 1) {
    abort_argument(name, "a number strictly between 0 and 1", value)
  }
  as.double(value)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) abort_argument(name, "TRUE or FALSE", value)
  value
}

# As in match.arg(), the whole vector of choices means the first, and a unique
# prefix is enough.
check_choice <- function(value, name, choices) {
  if (identical(value, choices)) {
    return(choices[1L])
  }
  position <- if (is_string(value)) pmatch(value, choices) else NA
  if (is.na(position)) {
    abort_argument(name, paste("one of", toString(quoted(choices))), value, suggest(value, choices))
  }
  choices[position]
}

suggest <- function(value, choices) {
  if (!is_string(value)) {
    return(NULL)
  }
  distances <- utils::adist(value, choices, ignore.case = TRUE)
  closest <- choices[which.min(distances)]
  if (min(distances) <= 2L || startsWith(value, closest)) {
    paste0("Did you mean ", quoted(closest), "?")
  }
}

check_eps <- function(eps, rules = c("auto", "curvature")) {
  if (is_string(eps) && eps %in% rules) {
    return(eps)
  }
  if (is_number(eps) && eps >= 0 && eps < 1) {
    return(as.double(eps))
  }
  remedy <- if (is.numeric(eps) && length(eps) > 1L) {
    "To fit several radii, use owl_path()."
  } else if (is.character(eps) && length(rules) > 0L) {
    suggest(eps, rules)
  }
  abort_argument(
    "eps", paste(c("a number in [0, 1)", quoted(rules)), collapse = " or "), eps,
    remedy %||% "It is the share of the data's mass that may move: write 5% as 0.05."
  )
}

check_radii <- function(eps, name, fewest = 1L) {
  if (!is.numeric(eps) || anyNA(eps) || any(eps < 0 | eps >= 1) || length(unique(eps)) < fewest) {
    abort_argument(name, paste("at least", counted(fewest, "different number"), "in [0, 1)"), eps)
  }
  sort(unique(as.double(eps)))
}

check_supplied <- function(is_missing, name, example) {
  if (is_missing) abort("argument", "`", name, "` is missing. Supply it, as in `", example, "`.")
}

check_function <- function(value, name, arguments) {
  taken <- if (is.function(value)) names(formals(args(value)))
  if (length(taken) < length(arguments) && !"..." %in% taken) {
    abort_argument(
      name, paste("a function of", paste(ticked(arguments), collapse = " and ")), value
    )
  }
  value
}

# Columns whose class changes what their stored numbers mean.
#
# A column's `unit` is an empty vector of its class, units and time zone. A fit keeps those of
# its columns, so that new rows and other chunks can be put on the same scale.

unit_classes <- c("difftime", "units", "Date", "POSIXct")

# Doubles hold, and factor() tells apart, all whole numbers of up to 15 digits.
exact_below <- 1e15

unit_class <- function(values) unit_classes[inherits(values, unit_classes, which = TRUE) > 0L][1L]

column_unit <- function(values) {
  if (inherits(values, unit_classes)) {
    zone <- if (inherits(values, "POSIXct")) attr(values, "tzone")[1L] %||% ""
    structure(numeric(), class = unit_class(values), units = attr(values, "units"), tzone = zone)
  }
}

# A named list of the units of those columns that have one.
column_units <- function(columns) {
  units <- lapply(columns, column_unit)
  units[!vapply(units, is.null, NA)]
}

#' A column whose stored numbers are its values
#'
#' `integer64` becomes double, and SPSS missing codes become `NA`. Labels and units
#' stay, since a formula's functions may read them.
#'
#' @param values A vector or matrix. Anything else comes back as it is.
#' @param name String naming it.
#' @param unit From column_unit(): what to convert to. `numeric()` turns integers into
#'   doubles, and `NULL` converts nothing.
#' @noRd
plain_column <- function(values, name, unit = NULL) {
  if (inherits(values, "integer64")) {
    integer64_values(values, name)
  } else if (inherits(values, "haven_labelled_spss")) {
    without_missing_codes(values)
  } else if (is.object(unit)) {
    in_unit(values, name, unit)
  } else if (!is.null(unit) && is.integer(values) && !is.object(values)) {
    values + 0
  } else {
    values
  }
}

#' plain_column() for the columns of a data frame or list
#'
#' @param units From column_units().
#' @param wanted Character vector: the columns to convert. `NULL` means all.
#' @param labels Character vector: the columns that only label groups. They become text if a
#'   double would lose some of their digits.
#' @noRd
plain_columns <- function(data, units = NULL, wanted = NULL, labels = NULL) {
  for (j in union(which(vapply(data, is.object, NA)), which(names(data) %in% names(units)))) {
    name <- names(data)[j] %||% ""
    values <- .subset2(data, j)
    if (is.null(wanted) || name %in% wanted) {
      plain <- if (name %in% labels) exact_labels(values, name) else values
      plain <- plain_column(plain, users_names(name), units[[name]])
      if (!identical(plain, values)) data[[j]] <- plain
    } else if (inherits(values, "integer64")) {
      # A formula can still reach the column, as in `d[[2]]`, and then needs its methods.
      requireNamespace("bit64", quietly = TRUE)
    }
  }
  data
}

# readRDS() and workers deliver a class without loading its methods.
load_class_methods <- function(package, class, name) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(
      "data", ticked(name), " has class ", class, ", which needs the ", package,
      " package.\nInstall it, or read the column as plain numbers."
    )
  }
}

exact_labels <- function(values, name) {
  if (inherits(values, "integer64")) {
    load_class_methods("bit64", "integer64", name)
    long <- any(abs(suppressWarnings(as.double(values))) >= exact_below, na.rm = TRUE)
    if (long) values <- as.character(values)
  }
  values
}

integer64_values <- function(values, name) {
  load_class_methods("bit64", "integer64", name)
  numbers <- suppressWarnings(as.double(values))
  long <- which(abs(numbers) >= exact_below)
  if (length(long) > 0L) {
    warn(
      "precision", ticked(name), " has integer64 values of over 15 digits, such as ",
      as.character(values[long[1L]]), ", whose last digits may be lost.\n",
      "Convert identifiers with as.character(), and quantities with as.double()."
    )
  }
  shape <- attributes(values)
  attributes(numbers) <- shape[intersect(c("dim", "dimnames", "names"), names(shape))]
  numbers
}

without_missing_codes <- function(values) {
  codes <- unclass(values)
  range <- attr(values, "na_range")
  missing <- codes %in% attr(values, "na_values")
  if (!is.null(range)) missing <- missing | (codes >= range[1L] & codes <= range[2L])
  codes[which(missing)] <- NA
  structure(codes, class = class(values))
}

in_unit <- function(values, name, unit) {
  own <- column_unit(values)
  if (is.logical(values) && all(is.na(values))) {
    return(`attributes<-`(as.double(values), attributes(unit)))
  }
  if (is.null(own) || identical(own, unit)) {
    return(values)
  }
  if (!identical(class(own), class(unit))) {
    abort(
      "data", ticked(name), " must have class ", class(unit), ", as in the fitted rows, not ",
      class(own), ".\nConvert it."
    )
  }
  if (inherits(unit, "POSIXct")) {
    return(structure(values, tzone = attr(unit, "tzone") %||% attr(values, "tzone")))
  }
  if (inherits(unit, "units")) load_class_methods("units", "units", name)
  # Subclasses such as hms refuse other units.
  class(values) <- class(own)
  as_data_error(
    paste(ticked(name), "cannot be put in the units of the fitted rows"),
    units(values) <- attr(unit, "units")
  )
  values
}

# Text columns that are not the categories they seem: numbers, and levels typed two ways.

# Digits with the signs, separators and symbols that spreadsheets add.
numeral_pattern <- paste0(
  "^[\\h(<>]*[-+\u2212]?[$\u20ac\u00a3]?\\h*[.,]?[0-9][0-9.,'\\h]*",
  "([eE][-+]?[0-9]+)?[%)$\u20ac\u00a3\\h]*$"
)

# What people and programs write for a missing number.
gap_pattern <- "^\\h*(n[./]?a\\.?|nan|null|none|missing|#.*|[-.?*\u2013\u2014]*)\\h*$"

# Categories coded as numbers, such as "1", "2" and "3+", seldom have this many.
many_numerals <- 10L

# A spelling with at most this share of another's rows is more likely a slip than a category.
rare_spelling_share <- 0.25

# UTF-8 with stray bytes written out, which string functions would refuse.
valid_text <- function(values) iconv(enc2utf8(as.character(values)), "UTF-8", "UTF-8", sub = "byte")

# The first cell that does not read as a number, preferring one that is not blank; or `NULL`.
unreadable_cell <- function(values) {
  text <- valid_text(unique(values[!is.na(values)]))
  cells <- text[is.na(suppressWarnings(as.numeric(text)))]
  if (length(cells) > 0L) cells[which.max(nzchar(cells))]
}

reread_numbers <-
  "Convert it to numbers, or read the file again with the right `dec` and `na.strings`."

#' Say that a column holds numbers read as text
#'
#' @param values The column, or its distinct values.
#' @param label String naming it at the start of a sentence.
#' @return A string, or `NULL` if the column is not text or looks like categories.
#' @noRd
describe_numbers_as_text <- function(values, label) {
  if (!is.character(values) && !is.factor(values)) {
    return(NULL)
  }
  text <- valid_text(if (is.factor(values)) levels(values) else unique(values[!is.na(values)]))
  if (!any(grepl("[0-9]", text, perl = TRUE))) {
    return(NULL)
  }
  numeral <- grepl(numeral_pattern, text, perl = TRUE)
  many <- sum(numeral) >= many_numerals && mean(numeral) > 0.5
  gaps_only <- is.character(values) && sum(numeral) >= 2L && !all(numeral) &&
    all(grepl(gap_pattern, text[!numeral], ignore.case = TRUE, perl = TRUE))
  if (!many && !gaps_only) {
    return(NULL)
  }
  # Codes may be whole numbers kept as text, but they have no decimals.
  cells <- c(unreadable_cell(text), if (is.character(values)) text[grepl(".", text, fixed = TRUE)])
  if (length(cells) > 0L) {
    paste0(label, " holds numbers as text, such as ", quoted(cells[1L]), ".\n", reread_numbers)
  }
}

#' Check a text or factor predictor
#'
#' @param name String: its name in the model frame.
#' @param computed Logical: whether the formula made it, as factor() does, so that
#'   categories are surely meant.
#' @noRd
check_levels <- function(values, name, computed) {
  label <- paste("The predictor", ticked(name))
  levels <- if (is.factor(values)) levels(values) else unique(values)
  if (length(levels) < 2L) {
    abort(
      "data", label, " must have two or more levels, but it is always ", quoted(values[1L]),
      ".\nLeave it out of the formula."
    )
  }
  misread <- if (!computed && !is.ordered(values)) {
    describe_numbers_as_text(if (is.factor(values)) values else levels, label)
  }
  if (!is.null(misread)) {
    # With under two rows a level, a fit would be useless, and could exhaust the memory.
    hopeless <- length(levels) >= many_numerals && length(levels) > length(values) / 2
    remedy <- " If its values are categories, write it inside factor()."
    if (hopeless) abort("data", misread, remedy)
    warn("numbers_as_text", misread, remedy)
  }
  warn_similar_levels(spelling_counts(values), label)
}

is_ascii <- function(text) !grepl("[^\\x01-\\x7f]", text, perl = TRUE, useBytes = TRUE)

# Equal for texts that differ only in case, Unicode form, stray bytes, outer spaces or a last dot.
spelling_key <- function(text) {
  if (!all(is_ascii(text))) {
    text <- gsub("<[89a-f][0-9a-f]>", "", valid_text(text))
    text <- utf8::utf8_normalize(text, map_case = TRUE, map_compat = TRUE, remove_ignorable = TRUE)
  }
  tolower(gsub("^[\\h\\v]+|[\\h\\v.]+$", "", text, perl = TRUE))
}

# The number of rows with each spelling, if the values are text.
spelling_counts <- function(values) {
  if (is.factor(values) || is.character(values)) {
    levels <- if (is.factor(values)) levels(values) else unique(values)
    codes <- if (is.factor(values)) values else match(values, levels)
    counts <- stats::setNames(tabulate(codes, length(levels)), levels)
    counts[counts > 0L & !is.na(levels)]
  }
}

warn_similar_levels <- function(counts, label) {
  levels <- as.character(names(counts))
  keys <- spelling_key(levels)
  if (!anyDuplicated(keys)) {
    return(invisible())
  }
  by_size <- order(-counts)
  common <- by_size[match(keys, keys[by_size])]
  rare <- which(counts <= rare_spelling_share * counts[common])
  if (length(rare) == 0L) {
    return(invisible())
  }
  # Two Unicode forms print alike, so the code points are written out.
  show <- function(j) {
    text <- quoted(iconv(valid_text(levels[j]), "UTF-8", "ASCII", sub = "Unicode"))
    paste0(text, " (", vapply(counts[j], counted, "", "row"), ")")
  }
  warn(
    "similar_levels", label,
    " has levels that differ only in case, outer spaces, a last dot or Unicode form: ",
    enumerate(paste(show(rare), "and", show(common[rare]))),
    ".\nThey are fitted as separate levels. If they are the same, give them one spelling."
  )
}

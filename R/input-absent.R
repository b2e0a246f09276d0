# What to say of a variable that is not in the data.

# Titles and notes above a table's header seldom take more rows than this.
preview_rows <- 20L

# Enough names to recognise a table by, in a few lines.
most_columns_shown <- 20L

#' @param name String: the variable.
#' @param data A data frame, list or matrix. Its first rows are enough.
#' @noRd
describe_absent <- function(name, data) {
  if (is.matrix(data)) data <- as.data.frame(data)
  columns <- valid_text(names(data))
  if (length(columns) == 0L) {
    return(paste0(ticked(name), " is not in the data, which have no named columns."))
  }
  nearest <- columns[which.min(utils::adist(valid_text(name), columns, ignore.case = TRUE))]
  paste0(
    ticked(name), " is not in the data, whose columns are ",
    enumerate(ticked(encodeString(columns)), most_columns_shown), ".\n",
    describe_misreading(name, data) %||% paste0("The nearest name is ", ticked(nearest), ".")
  )
}

# The sign of a file read with the wrong separator or header row, or `NULL`.
describe_misreading <- function(name, data) {
  cells <- lapply(Filter(is.atomic, as.list(data)), function(column) {
    trimws(valid_text(utils::head(column, preview_rows)))
  })
  if (length(data) == 1L) {
    # read.csv() turns the separators in a name into dots, but leaves those in the cells.
    text <- c(valid_text(names(data)), unlist(cells))
    separator <- regmatches(text, regexpr("[;\t|]", text))
    if (length(separator) > 0L) {
      return(paste0(
        "There is one column, with ", if (separator[1L] == "\t") "tabs" else quoted(separator[1L]),
        " in its name or values. Read the file again with `sep = ", quoted(separator[1L]), "`."
      ))
    }
  }
  rows <- unlist(lapply(cells, function(column) which(column == name | make.names(column) == name)))
  if (length(rows) > 0L) {
    paste0(
      "That name is in row ", min(rows), ", so the column names may sit there. ",
      "Read the file again with `header = TRUE`, and `skip` any lines above them."
    )
  }
}

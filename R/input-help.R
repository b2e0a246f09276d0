#' How columns are read
#'
#' These rules hold for every fitter, and for weights, offsets, chunks and `newdata`.
#'
#' @section Numbers with a class:
#' | Class | Read as |
#' |---|---|
#' | `integer64` | Double, before any function in the formula sees it. |
#' | `haven_labelled_spss` | Its values, with `NA` for the declared missing codes. |
#' | `difftime`, `units` | Its numbers, in the units of the fitted rows or the first chunk. |
#' | `Date`, `POSIXct` | Days or seconds. One cannot stand in for the other in `newdata`. |
#'
#' `integer64` needs the bit64 package, and warns of values of over 15 digits. Times are put in
#' the time zone of the fitted rows or the first chunk.
#'
#' A difference of times picks its unit from its values. `I(end - start)` is converted,
#' but `as.numeric()` hides the unit, so name it: `as.numeric(end - start, units = "days")`.
#'
#' @section Text:
#' A text predictor is a factor, as in [lm()]. If it looks like numbers spoilt by cells
#' such as `"n/a"` or `"1,020.25"`, a warning shows such a cell; with ten or more levels
#' and under two rows a level, it is an error. Write `factor(x)` in the formula if
#' categories are meant.
#'
#' Levels that differ only in case, outer spaces, a last dot or Unicode form stay separate.
#' A warning shows both if one has at most a quarter as many rows as the other.
#'
#' @section Groups:
#' In `absorb`, `cluster` and `(1 | g)`, two rows share a group if their values are equal, however
#' those print. So `integer64` identifiers keep all their digits, and a time is the same group in
#' any time zone. Look-alike labels draw the same warning as a predictor's levels.
#'
#' @section Terms that depend on other rows:
#' | Term | In `newdata` | In chunks |
#' |---|---|---|
#' | Uses a summary, as `I(x - mean(x))` does | The fitted rows' summary is used | Refused |
#' | Uses levels or a range, as fixest's `i()` does | The fitted ones are used | The sample's |
#' | Any other, such as a rank or a lag | From the new rows alone, with a warning | Refused |
#'
#' Rows that would change such levels or such a range are an error.
#'
#' R's own [lag()] shifts no values, and is refused. If `data` is a `plm::pdata.frame()`, then
#' `lag()`, `lead()` and `diff()` have plm's meaning, and stay within each individual. A term that
#' runs from one group into the next, as `dplyr::lag()` does, draws a warning if the groups are
#' those of such a panel, of `absorb` or `cluster`, or of a random effect.
#'
#' @name owl_data
#' @examples
#' trips <- data.frame(time = as.difftime(cars$speed, units = "hours"), dist = cars$dist)
#' fit <- owl_lm(dist ~ time, trips)
#' predict(fit, data.frame(time = as.difftime(600, units = "mins")))
NULL

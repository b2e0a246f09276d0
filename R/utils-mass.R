# Sums and samples over rows that may have a `mass`; see input-weights.R. `NULL` means 1 each.

times_mass <- function(values, mass) if (is.null(mass)) values else values * mass

mass_total <- function(n, mass) if (is.null(mass)) n else sum(mass)

mass_mean <- function(values, mass) {
  if (is.null(mass)) mean(values) else sum(values * mass) / sum(mass)
}

# How many independent rows each row is: its frequency, or `NULL` for one.
row_copies <- function(holder) if (identical(holder[["weight_type"]], "frequency")) holder[["mass"]]

# The number of flagged rows, in the data written out in full.
count_rows <- function(flags, copies) sum(times_mass(flags, copies))

# tabulate(), in the data written out in full.
tabulate_rows <- function(bins, size, copies) {
  if (is.null(copies)) tabulate(bins, size) else core_tabulate(bins, size, as.double(copies))
}

# Each row's sum of the values in its group. `codes` are from value_codes().
group_sums <- function(values, codes) tabulate_rows(codes, max(codes), values)[codes]

as_count <- function(count) if (count > .Machine$integer.max) count else as.integer(count)

# At most `most` rows, evenly spaced in the data written out in full.
spaced_rows <- function(n, most = 501L, copies = NULL) {
  if (!is.null(copies)) {
    return(findInterval(floor(spaced_rows(sum(copies), most)) - 1, cumsum(copies)) + 1L)
  }
  if (n <= most) seq_len(n) else seq(1L, n, length.out = most)
}

# A matrix written out in full, from which to estimate its ties and scales. A larger table than this
# is thinned evenly, to rows that include those of spaced_rows().
typical_rows <- function(x, copies) {
  if (is.null(copies)) x else x[spaced_rows(nrow(x), 100001L, copies), , drop = FALSE]
}

# The values of the given ranks, in the data written out in full.
order_statistics <- function(values, copies, ranks) {
  sorted <- order(values)
  values[sorted[findInterval(ranks - 1, cumsum(as.double(copies[sorted]))) + 1L]]
}

mass_median <- function(values, copies) {
  if (is.null(copies)) {
    return(stats::median(values))
  }
  middle <- (sum(copies) + 1) / 2
  mean(order_statistics(values, copies, c(floor(middle), ceiling(middle))))
}

describe_weights <- function(fit) {
  if (identical(fit$weight_type, "sampling")) {
    "The weights are sampling weights."
  } else if (identical(fit$weight_type, "frequency")) {
    "The weights are frequencies, and rows are counted as often as they occur."
  }
}

# Real data whose rows have known classes, which their publishers gave them.

labelled_sets <- function() {
  set <- function(package, name, label, columns, change = identity) {
    home <- new.env()
    utils::data(list = name, package = package, envir = home)
    data <- as.data.frame(home[[name]])
    label <- interaction(data[label], drop = TRUE)
    x <- change(as.matrix(data[columns]))
    complete <- stats::complete.cases(x)
    list(name = name, x = unname(x[complete, ]), label = droplevels(label[complete]))
  }
  sets <- list(
    set("datasets", "iris", "Species", 1:4),
    set("MASS", "crabs", c("sp", "sex"), 4:8),
    set("MASS", "synth.tr", "yc", 1:2),
    set("MASS", "cats", "Sex", 2:3),
    set("MASS", "Pima.te", "type", 2:7),
    set("mclust", "banknote", "Status", 2:7),
    set("mclust", "diabetes", "class", 2:4),
    set("mclust", "thyroid", "Diagnosis", 2:6),
    set("mclust", "wdbc", "Diagnosis", c("Texture_mean", "Area_extreme", "Smoothness_extreme")),
    set("gclus", "wine", "Class", 2:14),
    set("gclus", "body", "Gender", 1:9),
    set("tclust", "flea", "species", 1:6),
    set("tclust", "wholesale", "Channel", 2:7, log),
    set("rrcov", "hemophilia", "gr", 1:2),
    set("rrcov", "salmon", "Origin", 2:3),
    set("rrcov", "fish", "Species", 1:6),
    set("rrcov", "wolves", "location", 4:12),
    set("rrcov", "soil", "D", c("Ca", "Mg", "K", "Na"), log1p),
    set("palmerpenguins", "penguins", "species", 3:6),
    set("carData", "Duncan", "type", 2:4),
    set("carData", "Prestige", "type", 1:4),
    set("carData", "Davis", "sex", 2:3),
    set("carData", "Soils", "Depth", c("pH", "N", "Dens", "Conduc")),
    set("MASS", "survey", "Sex", c("Wr.Hnd", "NW.Hnd", "Height")),
    set("MASS", "Cars93", "Type", c("Price", "MPG.city", "Length", "Weight"), log),
    set("boot", "urine", "r", 2:7),
    set("datasets", "mtcars", "cyl", c("mpg", "disp", "hp", "wt")),
    set("ggplot2", "mpg", "drv", c("displ", "cty", "hwy")),
    set("rrcov", "pottery", "origin", 1:6),
    set("rrcov", "olitos", "grp", 1:8)
  )
  stats::setNames(sets, vapply(sets, `[[`, "", "name"))
}

# A tenth more rows, uniform on the data's box made half as wide again.
with_noise <- function(x) {
  count <- round(nrow(x) / 10)
  rbind(x, apply(x, 2L, function(column) {
    mean(range(column)) + diff(range(column)) * stats::runif(count, -0.75, 0.75)
  }))
}

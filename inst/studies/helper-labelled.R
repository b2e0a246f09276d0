# Real data whose rows have known classes, which their publishers gave them.

package_data <- function(package, name, object = name) {
  home <- new.env()
  utils::data(list = name, package = package, envir = home)
  home[[object]]
}

labelled_set <- function(package, name, label, columns, change = identity,
                         data = package_data(package, name)) {
  data <- as.data.frame(data)
  label <- interaction(data[label], drop = TRUE)
  x <- change(as.matrix(data[columns]))
  complete <- stats::complete.cases(x, label)
  list(name = name, x = unname(x[complete, , drop = FALSE]), label = droplevels(label[complete]))
}

by_name <- function(sets) stats::setNames(sets, vapply(sets, `[[`, "", "name"))

# The sets on which the default was developed.
labelled_sets <- function() {
  set <- labelled_set
  by_name(list(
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
  ))
}

# These were listed, with their columns, before the default was developed, and had no part in it.
# Wide data give their first five principal components.
held_out_sets <- function() {
  set <- labelled_set
  leading <- function(x) stats::prcomp(x, rank. = 5L)$x
  oils <- data.frame(
    type = package_data("caret", "oil", "oilType"), package_data("caret", "oil", "fattyAcids")
  )
  countries <- package_data("dslabs", "gapminder")
  by_name(list(
    set("pgmm", "coffee", "Variety", 3:14),
    set("pgmm", "olive", "Region", 3:10),
    set("datasetsICR", "seeds", "variety", 1:7),
    set("GLMsData", "AIS", "Sex", c("Ht", "Wt", "SSF", "RBC", "WBC", "HGB", "Ferr")),
    set("rrcov", "fruit", "cultivar", 2:257, leading),
    set("rrcov", "OsloTransect", "X.MAT", c("Ca", "K", "Mg", "Mn", "P", "S", "Zn"), log),
    set("caret", "oil", "type", 2:8, data = oils),
    set("caret", "scat", "Species", c("Length", "Diameter", "Mass", "d13C", "d15N", "CN")),
    set(
      "caret", "segmentationData", "Class",
      c("AreaCh1", "AvgIntenCh1", "AvgIntenCh2", "FiberWidthCh1", "ShapeP2ACh1")
    ),
    set("ipred", "dystrophy", "Class", c("CK", "H", "PK", "LD"), log),
    set("ipred", "GlaucomaMVF", "Class", c("varg", "vari", "vars", "tmg", "mhcg")),
    set("pROC", "aSAH", "outcome", c("age", "s100b", "ndka"), log),
    set("MASS", "Cushings", "Type", 1:2, log, data = MASS::Cushings[MASS::Cushings$Type != "u", ]),
    set("carData", "Pottery", "Site", 2:6),
    set("rpart", "kyphosis", "Kyphosis", 2:4),
    set("boot", "beaver", "activ", "temp"),
    set("dslabs", "stars", "type", c("magnitude", "temp")),
    set("dslabs", "heights", "sex", "height"),
    set("dslabs", "tissue_gene_expression", "y", 1:500, leading),
    set(
      "dslabs", "gapminder", "continent", c("infant_mortality", "life_expectancy", "fertility"),
      data = countries[countries$year == 2010L, ]
    )
  ))
}

# A tenth more rows, uniform on the data's box made half as wide again.
with_noise <- function(x) {
  count <- round(nrow(x) / 10)
  rbind(x, apply(x, 2L, function(column) {
    mean(range(column)) + diff(range(column)) * stats::runif(count, -0.75, 0.75)
  }))
}

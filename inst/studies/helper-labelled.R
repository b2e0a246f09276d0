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

# Wide data give their first five principal components.
leading <- function(x) stats::prcomp(x, rank. = 5L)$x

at_most <- function(set, rows) {
  kept <- unique(round(seq(1, nrow(set$x), length.out = min(rows, nrow(set$x)))))
  list(name = set$name, x = set$x[kept, , drop = FALSE], label = droplevels(set$label[kept]))
}

# The sets on which the default was developed.
labelled_sets <- function() {
  set <- function(...) at_most(labelled_set(...), 600L)
  standard <- function(x) leading(scale(x))
  first_letters <- package_data("mlbench", "LetterRecognition")
  first_letters <- first_letters[first_letters$lettr %in% LETTERS[1:5], ]
  some_leaves <- package_data("modeldata", "leaf_id_flavia")
  some_leaves <- some_leaves[as.integer(some_leaves$species) <= 7L, ]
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
    set("rrcov", "olitos", "grp", 1:8),
    set("mlbench", "BreastCancer", "Class", 2:10, function(x) apply(x, 2L, as.numeric)),
    set("mlbench", "Glass", "Type", 1:7),
    set("mlbench", "Vehicle", "Class", 1:18, standard),
    set("mlbench", "Sonar", "Class", 1:60, leading),
    set("mlbench", "Ionosphere", "Class", 3:34, leading),
    set("mlbench", "Satellite", "classes", 17:20),
    set("mlbench", "Vowel", "Class", 2:5),
    set("mlbench", "Zoo", "type", 1:16, standard),
    set("mlbench", "HouseVotes84", "Class", 2:17, function(x) leading(!is.na(x) & x == "y")),
    set("mlbench", "DNA", "Class", 61:120, function(x) leading(x == "1")),
    set("mlbench", "LetterRecognition", "lettr", 7:17, data = first_letters),
    set("modeldata", "crickets", "species", 2:3),
    set("modeldata", "two_class_dat", "Class", 1:2),
    set("modeldata", "leaf_id_flavia", "species", 40:59, standard, data = some_leaves),
    set("modeldata", "ischemic_stroke", "stroke", 3:20, standard),
    set("heplots", "Bees", "caste", 4:5),
    set("heplots", "FootHead", "group", 2:7),
    set("heplots", "Iwasaki_Big_Five", "Group", 3:7),
    set("heplots", "NeuroCog", "Dx", 2:8),
    set("heplots", "Parenting", "group", 2:4),
    set("heplots", "RootStock", "rootstock", 2:5),
    set("heplots", "MockJury", "Attr", 5:11),
    set("DAAG", "possum", "site", 6:14),
    set("DAAG", "cuckoos", "species", 1:2),
    set("DAAG", "leafshape", "arch", 5:7),
    set("DAAG", "frogs", "pres.abs", c("altitude", "distance", "NoOfPools", "avrain"), log),
    set("DAAG", "dengue", "NoYes", c("humid", "temp", "trees")),
    set("DAAG", "nsw74psid1", "trt", c("age", "educ", "re74", "re75")),
    set("DAAG", "spam7", "yesno", 1:4, log1p),
    set("dslabs", "mnist_127", "y", 2:3, data = package_data("dslabs", "mnist_127")$train),
    set("GLMsData", "lime", "Origin", 1:3, log),
    set("datasets", "InsectSprays", "spray", 1L, sqrt),
    set("datasets", "ToothGrowth", "dose", 1L),
    set("datasets", "CO2", "Type", "uptake"),
    set("datasets", "state", "region", 2:7, data = data.frame(region = state.region, state.x77))
  ))
}

# These were listed, with their columns, before the default was developed, and had no part in it.
held_out_sets <- function() {
  set <- labelled_set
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

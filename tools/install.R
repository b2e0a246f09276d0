# Installs what is missing, installs owl, and shows a fit: Rscript tools/install.R
source("tools/build.R")
install_owl(options = "--strip")

library(owl)
fit <- owl_lm(calls ~ year, data = MASS::phones)
print(fit)
print(owl_outliers(fit))

source(system.file("bench", "helper-conic.R", package = "owl"), local = TRUE)

conic_weights <- function(...) {
  skip_if_not_installed("ECOSolveR")
  skip_if_not_installed("Matrix")
  solution <- solve_conic(conic_problem(...))
  expect_true(solution$solved)
  solution
}

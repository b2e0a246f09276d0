# The weight step as a conic program for ECOS, a general interior-point solver
# that shares nothing with owl. The tests and the benchmarks both use it.
#
# The variables are v, on the simplex scaled to mean 1; the weights w = A v; the
# entropies e >= w log w; and, in total variation, the sizes s >= |w - 1|.

conic_problem <- function(loglik, eps, distance = "tv", smoother = NULL, gram = NULL) {
  n <- length(loglik)
  linear <- distance %in% c("tv", "contamination")
  one <- Matrix::Diagonal(n)
  zero <- function(rows = n) Matrix::Matrix(0, rows, n, sparse = TRUE)
  total <- Matrix::Matrix(1, 1L, n, sparse = TRUE)
  block <- function(v = zero(rows), w = zero(rows), e = zero(rows), s = zero(rows), rows = n) {
    if (distance == "tv") cbind(v, w, e, s) else cbind(v, w, e)
  }
  if (distance == "tv") {
    ball <- rbind(block(w = one, s = -one), block(w = -one, s = -one), block(s = total, rows = 1L))
    bounds <- c(rep(1, n), rep(-1, n), 2 * n * eps)
  } else if (distance == "contamination") {
    ball <- block(w = one)
    bounds <- rep(1 / (1 - eps), n)
  } else {
    root <- if (distance == "l2") diag(n) else with(eigen(gram), sqrt(pmax(values, 0)) * t(vectors))
    ball <- rbind(block(rows = 1L), block(w = Matrix::Matrix(root, sparse = TRUE)))
    bounds <- c(n * eps, rowSums(root))
  }
  # ECOS's exponential cone holds (a, b, c) with c exp(a / c) <= b: here (-e, 1, w).
  cones <- rbind(block(e = one), block(), block(w = -one))[c(t(matrix(seq_len(3L * n), n))), ]
  smoother <- if (is.null(smoother)) one else Matrix::Matrix(smoother, sparse = TRUE)
  list(
    c = c(numeric(n), -loglik, rep(1, n), if (distance == "tv") numeric(n)),
    G = rbind(block(v = -one), ball, cones), h = c(numeric(n), bounds, rep(c(0, 1, 0), n)),
    A = rbind(block(v = total, rows = 1L), block(v = smoother, w = -one)), b = c(n, numeric(n)),
    dims = list(
      l = n + if (linear) length(bounds) else 0L, q = if (!linear) n + 1L, e = n
    )
  )
}

solve_conic <- function(problem, tolerance = 1e-8, scales = c(1, 0.3, 3, 0.1, 10)) {
  n <- problem$dims$e
  control <- ECOSolveR::ecos.control(
    maxit = 500L, feastol = tolerance, abstol = tolerance, reltol = tolerance
  )
  # ECOS sometimes stalls on exponential cones, and rescaling the objective frees it.
  for (scale in scales) {
    arguments <- utils::modifyList(problem, list(c = scale * problem$c, control = control))
    result <- do.call(ECOSolveR::ECOS_csolve, arguments)
    solved <- result$retcodes[["exitFlag"]] == 0L
    if (solved) break
  }
  list(weights = result$x[n + seq_len(n)], okl = sum(problem$c * result$x) / n, solved = solved)
}

# A kernel's matrix `gram`, its `smoother` with rows and then columns normalised, and the log of
# its density estimate at each point.
kernel_parts <- function(x, bandwidth, type = "gaussian") {
  d <- NCOL(x)
  scaled <- unname(as.matrix(stats::dist(x))) / bandwidth
  gram <- if (type == "gaussian") exp(-scaled^2 / 2) else 1 * (scaled <= 1)
  volume <- bandwidth^d * if (type == "gaussian") {
    (2 * pi)^(d / 2)
  } else {
    pi^(d / 2) / gamma(d / 2 + 1)
  }
  smoother <- proportions(proportions(gram, 1L), 2L)
  list(gram = gram, smoother = smoother, log_density = log(rowMeans(gram) / volume))
}

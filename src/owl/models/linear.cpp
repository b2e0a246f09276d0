#include "linear.h"

#include "../design/subsets.h"
#include "../numeric/inner_loops.h"
#include "../numeric/least_squares.h"
#include "../numeric/linear_algebra.h"
#include "../rule/auto.h"
#include "../rule/normal_reference.h"
#include "blockwise.h"

namespace owl {
namespace {

// Linear regression with normal errors; theta is (coefficients, log sigma).
// Prior weights and offsets are already folded into x and y. A sigma below
// `resolution` is rounding error, and counts as an exact fit. `rounding` is the
// interval to which y is rounded, or 0.
class LinearModel final : public Model, public Blockwise {
 public:
  LinearModel(Table x, Table y, double resolution, double rounding, RowMass mass)
      : Model(std::move(mass)),
        x_(std::move(x)),
        y_(std::move(y)),
        resolution_(resolution),
        rounding_(rounding) {}

  SearchPlan plan(double eps) const override {
    return elemental_plan(mass().extent(), x_.cols(), eps);
  }

  std::unique_ptr<Model> clone() const override {
    return std::make_unique<LinearModel>(x_, y_, resolution_, rounding_, mass());
  }

  std::unique_ptr<Model> subset(const Rows& rows) const override {
    const Rows kept = with_identifying_rows(x_, rows);
    return select(kept, RowMass(static_cast<Index>(kept.size())));
  }

  std::unique_ptr<Model> restricted(const Rows& rows) const override {
    const Rows kept = with_identifying_rows(x_, rows);
    return select(kept, mass().select(kept));
  }

  bool can_pool() const override { return true; }

  // The root of the others' crossproduct has p + 1 rows, and a reflection evens their residuals.
  std::unique_ptr<Model> pooled(const Rows& kept, const Vector& theta,
                                const Context& context) override {
    const Index p = x_.cols();
    Vector others = mass().values();
    for (const Index row : kept) others[row] = 0;
    const LeastSquares sums = least_squares_.solve(x_.matrix(), residuals_, others, context);
    if (!sums.solved || !(sums.residual_norm > 0)) return nullptr;
    const double each = others.sum() / static_cast<double>(p + 1);
    Matrix x = Matrix::Zero(p + 1, p);
    for (Index j = 0; j < p; ++j) x.col(j).head(p) = sums.root.col(j) / std::sqrt(each);
    Vector y = times(x, sums.step);
    y[p] = sums.residual_norm / std::sqrt(each);
    const double even = std::copysign(y.norm() / std::sqrt(static_cast<double>(p + 1)), y.sum());
    const Vector normal = (y.array() + even).matrix();
    for (Index j = 0; j < p; ++j)
      x.col(j) -= 2 * normal.dot(x.col(j)) / normal.squaredNorm() * normal;
    y.setConstant(-even);
    add_product(x, theta.head(p), y);
    const Vector own = concatenate(mass().select(kept).values(), Vector::Constant(p + 1, each));
    return std::make_unique<LinearModel>(Table(select_rows(x_.matrix(), kept, x)),
                                         Table(select_rows(y_.matrix(), kept, y)), resolution_,
                                         rounding_, RowMass(Table(own)));
  }

  // A large prior weight does not make a row far.
  const Table* columns() const override { return given ? &given->columns : &x_; }

  Vector start(int index, double /*eps*/, Random& random, const Context& context) override {
    Vector theta = Vector::Zero(x_.cols() + 1);
    if (index < 2) {
      residuals_ = y_.column();
      const Vector weights = index == 0 ? mass().values() : central_half(x_, y_.column());
      if (fit(weights, theta, context) == Status::kFailed) return {};
      if (index == 0) return theta;
    } else {
      if (scales_.size() == 0) scales_ = column_scales(x_);
      theta.head(x_.cols()) = elemental_fit(x_, y_.column(), scales_, random);
      if (!all_finite(theta)) return {};
    }
    return start_at(theta.head(x_.cols()), context);
  }

  Vector start_at(const Vector& coefficients, const Context& context) override {
    update_residuals(coefficients, context);
    return concatenate(coefficients,
                       Vector::Constant(1, std::log(std::max(robust_scale(), resolution_))));
  }

  void loglik(const Vector& theta, Vector& out, const Context& context) override {
    const double precision = 1 / sigma(theta);
    const double peak = std::log(precision) - kLogRootTwoPi;
    update_residuals(theta, context, [&](Index first, Index count) {
      out.segment(first, count) =
          peak - 0.5 * (residuals_.segment(first, count).array() * precision).square();
    });
  }

  Status fit(const Vector& weights, Vector& theta, const Context& context) override {
    constexpr int kMostRefinements = 4;
    constexpr double kCancellation = 1e3;
    const Index p = x_.cols();
    LeastSquares solution;
    for (int pass = 0; pass < kMostRefinements; ++pass) {
      if (pass > 0) update_residuals(theta, context);
      solution = least_squares_.solve(x_.matrix(), residuals_, weights, context);
      if (!solution.solved) return Status::kFailed;
      theta.head(p) += solution.step;
      if (solution.removed_norm <= kCancellation * solution.residual_norm) break;
    }
    return set_scale(solution, weights.sum(), theta);
  }

  RegressionSums sums(const Vector& weights, const Vector& /*theta*/,
                      const Context& context) const override {
    return {crossproduct(x_.matrix(), residuals_, weights, context), {weights.sum()}};
  }

  Status fit_to_sums(const RegressionSums& sums, Vector& theta,
                     const Context& /*context*/) override {
    const LeastSquares solution = solve_sums(sums.products);
    if (!solution.solved) return Status::kFailed;
    theta.head(x_.cols()) += solution.step;
    return set_scale(solution, sums.dispersion.weight, theta);
  }

  Vector standardise(const Vector& change) const override {
    const Index p = x_.cols();
    Vector standardised(p + 1);
    standardised.head(p) = times(information_root_, change.head(p));
    standardised[p] = std::sqrt(2.0) * change[p];
    return standardised;
  }

  std::shared_ptr<Reference> reference() override {
    const auto log_dispersion = [](const Vector& theta) { return 2 * theta[theta.size() - 1]; };
    return normal_reference(*this, {log_dispersion, x_.cols(), rounding_});
  }

  Vector squares(const Vector& theta, const Vector& /*loglik*/) const override {
    return (residuals_ * (1 / sigma(theta))).cwiseAbs2();
  }

  FittedRows fitted_rows(const Vector& theta) const override {
    return {times(x_.matrix(), theta.head(x_.cols())), residuals_};
  }

  Derivatives derivatives(const Vector& theta) const override {
    const double sd = sigma(theta);
    return tabulate_derivatives(rows(), true,
                                [&](Index i) { return normal_derivatives(residuals_[i], sd); });
  }

 private:
  std::unique_ptr<Model> select(const Rows& rows, RowMass mass) const {
    auto model = std::make_unique<LinearModel>(x_.select(rows), y_.select(rows), resolution_,
                                               rounding_, std::move(mass));
    if (given && given->roots)
      model->given = {given->response.select(rows), given->columns.select(rows)};
    return model;
  }

  double sigma(const Vector& theta) const {
    return std::max(std::exp(theta[x_.cols()]), resolution_);
  }

  Status set_scale(const LeastSquares& solution, double weight, Vector& theta) {
    const double sigma = std::max(solution.residual_norm / std::sqrt(weight), resolution_);
    theta[x_.cols()] = std::log(sigma);
    information_root_ = solution.root / std::sqrt(weight) / sigma;
    return sigma > resolution_ ? Status::kOk : Status::kCollapsed;
  }

  // Residuals are kept finite, so that a weight of 0 cancels any of them.
  // `then` sees each block while it is still in the cache.
  template <class Then>
  void update_residuals(const Vector& theta, const Context& context, const Then& then) {
    const Vector negated = -theta.head(x_.cols());
    residuals_.resize(rows());
    for_each_block(context, rows(), [&](Index first, Index count) {
      auto block = residuals_.segment(first, count);
      block = y_.column().segment(first, count);
      add_product(x_.matrix().middleRows(first, count), negated, block);
      if (!std::isfinite(block.sum())) {
        block = block.array().isFinite().select(block, std::numeric_limits<double>::max());
      }
      then(first, count);
    });
  }

  void update_residuals(const Vector& theta, const Context& context) {
    update_residuals(theta, context, [](Index, Index) {});
  }

  // The median absolute residual of the rows that a start does not fit exactly.
  double robust_scale() const {
    const auto inexact = residuals_.array().abs() > resolution_;
    return mass().typical_size(Vector(inexact.select(residuals_, 0.0))) / kNormalQuartile;
  }

  Table x_;
  Table y_;
  double resolution_;
  double rounding_;
  Vector scales_;
  Vector residuals_;
  Matrix information_root_;
  MostlyUnweighted least_squares_;
};

const bool kLinearModel = Registry<Model>::add("linear regression", linear_model);

}  // namespace

std::unique_ptr<Model> linear_model(const Spec& spec) {
  auto model =
      std::make_unique<LinearModel>(spec.table("x"), spec.table("y"), spec.number("resolution"),
                                    spec.number("step"), RowMass(spec, spec.table("x").rows()));
  model->given.emplace(spec);
  return model;
}

Vector linear_coefficients(const Spec& spec, const RuleSettings& settings, const Context& context) {
  const Index p = spec.table("x").cols();
  const Run run = solve_by_rule(*linear_model(spec), settings, context).solution.run;
  return run.status == Status::kFailed ? Vector::Zero(p) : Vector(run.theta.head(p));
}

}  // namespace owl

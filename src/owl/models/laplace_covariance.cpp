#include "laplace_covariance.h"

#include "../numeric/cone.h"
#include "../numeric/inner_loops.h"
#include "group_covariances.h"

namespace owl {
namespace {

// The score in coordinates that are 0 at the estimates. First come those of the variances: a term's
// covariance is R (I + E) R' for its root R, so that it stays valid on the boundary. Then comes any
// phi, and last RX beta.
class LaplaceScore {
 public:
  LaplaceScore(LaplaceRegression& model, const LaplaceEstimates& estimates, const Context& context)
      : model_(model),
        design_(model.effects()),
        at_(estimates),
        context_(context),
        theta_(estimates.theta),
        whitener_(design_.rx.whitener()) {
    for (Index k = 0; k < static_cast<Index>(at_.noises.size()); ++k) {
      const Matrix root = lower_root(relative_covariance(at_.variances, k, at_.noises[k]));
      Index first = 0;
      for (const Index order : design_.groupings()[k].terms) {
        const Matrix own = root.middleCols(first, order);
        for (Index a = 0; a < triangle_size(order); ++a) {
          const Matrix axis = from_triangle(Vector::Unit(triangle_size(order), a), order);
          directions_.emplace_back(k, product(own, product(axis, own.transpose())));
        }
        first += order;
      }
    }
    find_modes(theta_);
  }

  const Matrix& whitener() const { return whitener_; }
  Index nuisances() const { return variances() + theta_.size() - design_.size(); }
  Index size() const { return nuisances() + whitener_.rows(); }

  // Nothing if the model cannot be solved there.
  Vector operator()(const Vector& point) {
    const Index p = whitener_.rows();
    Variances moved = at_.variances;
    for (Index a = 0; a < variances(); ++a)
      moved.factors[directions_[a].first] += point[a] * directions_[a].second;
    for (Index k = 0; k < static_cast<Index>(at_.noises.size()); ++k)
      set_lambdas(design_, k, moved, at_.noises[k], at_.levels[k].weights());
    Vector theta = theta_;
    theta.head(p) += times(whitener_.transpose(), point.tail(p));
    if (nuisances() > variances()) theta[design_.size()] += point[variances()];
    if (!find_modes(theta)) return {};
    model_.expand(theta, context_);
    const Vector beta = design_.beta_score(at_.weights, model_.expansion().rows,
                                           theta.head(design_.size()), context_);
    if (beta.size() < p) return {};

    Vector score(size());
    score.tail(p) = times(whitener_, beta);
    if (nuisances() > variances())
      score[variances()] = model_.laplace_sums(at_.weights, theta, context_).score;
    Matrix excess;
    for (Index a = 0; a < variances(); ++a) {
      const auto& [k, change] = directions_[a];
      if (a == 0 || directions_[a - 1].first != k) {
        const Small covariance = relative_covariance(moved, k, at_.noises[k]);
        const GroupSums sums(
            group_scores(design_, k, at_.levels[k].weights(), covariance, at_.noises[k], 1, false),
            at_.levels[k]);
        excess = sums.observed - sums.expected;
      }
      score[a] = change.cwiseProduct(excess).sum() / 2;
    }
    return score;
  }

 private:
  Index variances() const { return static_cast<Index>(directions_.size()); }

  // From so near, one of Newton's steps is enough.
  bool find_modes(Vector& theta) {
    context_.check_interrupt();
    model_.expand(theta, context_);
    const Vector step = design_.step_given_beta(at_.weights, model_.expansion().rows,
                                                theta.head(design_.size()), context_);
    if (step.size() > 0) theta.head(design_.size()) += step;
    return step.size() > 0;
  }

  LaplaceRegression& model_;
  RandomEffects& design_;
  const LaplaceEstimates& at_;
  const Context& context_;
  Vector theta_;
  Matrix whitener_;
  std::vector<std::pair<Index, Matrix>> directions_;  // a factor, and a change in its covariance
};

}  // namespace

LaplaceWhiteners laplace_whiteners(LaplaceRegression& model, const LaplaceEstimates& estimates,
                                   const Context& context) {
  constexpr double kForwardStep = 1e-4;
  // A variance at 0, or a size at its bound, has no information in these coordinates.
  constexpr double kLeastInformation = 1e-3;
  LaplaceScore score(model, estimates, context);
  const Index size = score.size();
  const Index q = score.nuisances();
  const Vector base = score(Vector::Zero(size));
  Matrix information(size, size);
  for (Index j = 0; j < size; ++j) {
    const Vector moved = score(kForwardStep * Vector::Unit(size, j));
    if (moved.size() < size || base.size() < size) return {score.whitener(), score.whitener()};
    information.col(j) = (base - moved) / kForwardStep;
  }
  information = (information + information.transpose()).eval() / 2;
  information.diagonal().head(q).array() += kLeastInformation;
  const auto whitener = [&](Index first, const Matrix& otherwise) {
    const Cholesky root(information.bottomRightCorner(size - first, size - first));
    if (!root.exists()) return otherwise;
    return product(root.whitener().bottomRightCorner(size - q, size - q), score.whitener());
  };
  const Matrix given = whitener(q, score.whitener());
  return {whitener(0, given), given};
}

}  // namespace owl

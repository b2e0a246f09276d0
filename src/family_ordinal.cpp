// Cumulative-link regression (McCullagh 1980), with the signs of MASS::polr():
//
//   P(y <= j) = F(threshold_j - eta),   j = 1, ..., J - 1
//
// Predictor 0 is eta, whose model matrix has no intercept, and predictor j is threshold j.
#include "owl/family/family.h"
#include "owl/family/link.h"

namespace owl {
namespace {

// Far above the tolerance of a fit, and below the width of a category of one row in 100,000.
constexpr double kBarrier = 1e-5;

// This share of a row's information about eta is added to that about its thresholds. The threshold
// of an end category without weight then stops diverging once its probability is negligible.
constexpr double kRidge = 1e-12;

// The spec has the `link`, and `thresholds`: those of the fit without predictors. Its `y` counts
// the categories from 0, and its `step` is 0.
class OrdinalFamily final : public Family {
 public:
  explicit OrdinalFamily(const Spec& spec)
      : link_(spec),
        categories_(static_cast<int>(spec.table("thresholds").rows()) + 1),
        saturated_(categories_),
        below_(categories_ - 1) {
    const auto thresholds = spec.table("thresholds").column();
    for (int j = 0; j < categories_; ++j) {
      const double lower = j > 0 ? thresholds[j - 1] : -kInfinity;
      const double upper = j + 1 < categories_ ? thresholds[j] : kInfinity;
      saturated_[j] = between((lower - upper) / 2, (upper - lower) / 2).log_probability;
      if (j > 0) below_[j - 1] = link_.mean(lower).value;
    }
  }

  Response response() const override { return Response::kCategories; }
  Index predictors() const override { return categories_; }
  bool can_separate() const override { return true; }

  // After the diagonal come each threshold with eta, and each with the one before it.
  std::vector<Entry> entries() const override {
    std::vector<Entry> all(3 * categories_ - 3);
    for (int j = 0; j < categories_; ++j) {
      all[j] = {j, j};
      if (j > 0) all[with_eta(j)] = {j, 0};
      if (j > 1) all[with_previous(j)] = {j, j - 1};
    }
    return all;
  }

  // The likelihood is log-concave, so the observed information serves, and IRLS is Newton's method.
  void evaluate(const Observations& rows, Index first, const Matrix& eta, double /*phi*/,
                WorkingRows& out) const override {
    out.information.middleRows(first, eta.rows()).setZero();
    out.residuals.middleRows(first, eta.rows()).setZero();
    for (Index i = first; i < first + eta.rows(); ++i) {
      const int y = category(rows, i);
      const double prior = rows.prior.column()[i];
      const double gap = least_gap(eta, i - first);
      const Interval own = gap > 0 ? between(bound(eta, i - first, y - 1), bound(eta, i - first, y))
                                   : Interval{-kInfinity};
      out.half_deviances[i] = prior * (saturated_[y - 1] - own.log_probability);
      const auto set = [&](int predictor, double score, double information) {
        if (!(information > 0)) return;
        out.information(i, predictor) = prior * information;
        out.residuals(i, predictor) = score / information;
      };
      const double location = own.lower_lower + 2 * own.lower_upper + own.upper_upper;
      set(0, -(own.lower + own.upper), location);
      if (y > 1) {
        set(y - 1, own.lower, own.lower_lower + kRidge * location);
        out.information(i, with_eta(y - 1)) = -prior * (own.lower_lower + own.lower_upper);
      }
      if (y < categories_) {
        set(y, own.upper, own.upper_upper + kRidge * location);
        out.information(i, with_eta(y)) = -prior * (own.upper_upper + own.lower_upper);
        if (y > 1) out.information(i, with_previous(y)) = prior * own.lower_upper;
      }
      if (gap > 0 && gap < kBarrier) add_barrier(eta.row(i - first), i, out);
    }
  }

  Derivatives derivatives(const Observations& rows, const Matrix& eta, double phi) const override {
    const Index n = eta.rows();
    WorkingRows working{entries(), Vector(n), Matrix(n, 3 * categories_ - 3),
                        Matrix(n, categories_)};
    evaluate(rows, 0, eta, phi, working);
    Derivatives all;
    all.eta = working.residuals.cwiseProduct(working.information.leftCols(categories_));
    all.eta_eta = std::move(working.information);
    all.information = expected_information(eta).array().colwise() * rows.prior.column().array();
    all.entries = std::move(working.entries);
    return all;
  }

  Matrix probabilities(const Matrix& eta) const override {
    Matrix all(eta.rows(), categories_);
    for (Index i = 0; i < eta.rows(); ++i) {
      for (int j = 0; j < categories_; ++j) {
        all(i, j) = std::exp(between(bound(eta, i, j), bound(eta, i, j + 1)).log_probability);
      }
    }
    return all;
  }

  // The distance to the nearest threshold. One that splits off few rows counts as further away, by
  // the log of its split's variance, since the rows beside it are the most extreme of all.
  Vector certainties(const Matrix& eta) const override {
    Array nearest = Array::Constant(eta.rows(), kInfinity);
    for (int j = 1; j < categories_; ++j) {
      const double handicap = -std::log(4 * below_[j - 1] * (1 - below_[j - 1]));
      nearest = nearest.min((eta.col(j) - eta.col(0)).array().abs() + handicap);
    }
    return nearest;
  }

  // eta less a mean of the thresholds, each weighted by the variance of the split that it makes.
  // That of a rare end category is far out and ill determined, and so counts for little.
  Vector location_contrast() const override {
    const Vector weights = below_.array() * (1 - below_.array());
    return concatenate(Vector::Ones(1), weights / -weights.sum());
  }

 private:
  // log(F(upper) - F(lower)), its derivatives in the two bounds, and minus its second ones.
  struct Interval {
    double log_probability;
    double lower = 0;
    double upper = 0;
    double lower_lower = 0;
    double lower_upper = 0;
    double upper_upper = 0;
  };

  Interval between(double lower, double upper) const {
    if (!(lower < upper)) return {-kInfinity};
    const Mean below = lower > -kInfinity ? link_.mean(lower) : Mean{0, 1, 0};
    const Mean above = upper < kInfinity ? link_.mean(upper) : Mean{1, 0, 0};
    const double p = lower > 0 ? below.complement - above.complement : above.value - below.value;
    if (!(p >= Link::kTiny)) {
      // The deviance must keep growing past underflow, or step halving could not return from there.
      const double tail = link_.log_odds_against_rare(lower > 0 ? lower : upper);
      return {std::min(-tail, std::log(Link::kTiny))};
    }
    const double down = -below.slope / p;
    const double up = above.slope / p;
    return {std::log(p), down,
            up,          down != 0 ? down * (down - link_.bend(lower, below)) : 0,
            down * up,   up != 0 ? up * (up - link_.bend(upper, above)) : 0};
  }

  // Leverages need it. By the observed information, the only row of a category has a leverage of
  // nearly 1 and yet a large score.
  Matrix expected_information(const Matrix& eta) const {
    Matrix all = Matrix::Zero(eta.rows(), 3 * categories_ - 3);
    for (Index i = 0; i < eta.rows(); ++i) {
      for (int y = 1; y <= categories_; ++y) {
        const Interval own = between(bound(eta, i, y - 1), bound(eta, i, y));
        const double p = std::exp(own.log_probability);
        const double location = -(own.lower + own.upper);
        const auto add = [&](int threshold, double score) {
          all(i, threshold) += p * (score * score + kRidge * location * location);
          all(i, with_eta(threshold)) += p * score * location;
        };
        all(i, 0) += p * location * location;
        if (y > 1) add(y - 1, own.lower);
        if (y < categories_) add(y, own.upper);
        if (y > 1 && y < categories_) all(i, with_previous(y)) = p * own.lower * own.upper;
      }
    }
    return all;
  }

  // From 1 to J.
  int category(const Observations& rows, Index row) const {
    const double y = rows.y.column()[row];
    if (!(y >= 0 && y < categories_)) throw std::invalid_argument("The core has no such category.");
    return static_cast<int>(y) + 1;
  }

  // threshold_j - eta, for j from 0 to J.
  double bound(const Matrix& eta, Index row, int j) const {
    return j == 0 ? -kInfinity : j == categories_ ? kInfinity : eta(row, j) - eta(row, 0);
  }

  double least_gap(const Matrix& eta, Index row) const {
    double gap = kInfinity;
    for (int j = 2; j < categories_; ++j) gap = std::min(gap, eta(row, j) - eta(row, j - 1));
    return gap;
  }

  // The thresholds of a category without weight meet, where step halving would stall. So each gap
  // g below b = kBarrier adds b (log(g / b) - g / b + 1) to every row's log-likelihood.
  void add_barrier(const Vector& eta, Index row, WorkingRows& out) const {
    const auto add = [&](int predictor, double score, double information) {
      score += out.residuals(row, predictor) * out.information(row, predictor);
      out.information(row, predictor) += information;
      out.residuals(row, predictor) = score / out.information(row, predictor);
    };
    for (int j = 2; j < categories_; ++j) {
      const double ratio = (eta[j] - eta[j - 1]) / kBarrier;
      if (ratio >= 1) continue;
      const double information = 1 / (kBarrier * ratio * ratio);
      out.half_deviances[row] -= kBarrier * (std::log(ratio) - ratio + 1);
      add(j, 1 / ratio - 1, information);
      add(j - 1, 1 - 1 / ratio, information);
      out.information(row, with_previous(j)) -= information;
    }
  }

  int with_eta(int threshold) const { return categories_ + threshold - 1; }
  int with_previous(int threshold) const { return 2 * categories_ + threshold - 3; }

  Link link_;
  int categories_;
  // Each category's log-probability at the spec's thresholds, with eta at its centre. Deviances are
  // measured from it, so that a narrow category loses no weight for being narrow.
  Vector saturated_;
  Vector below_;  // the share of the data below each threshold
};

const bool kOrdinalFamily = Registry<Family>::add<OrdinalFamily>("ordinal regression");

}  // namespace
}  // namespace owl

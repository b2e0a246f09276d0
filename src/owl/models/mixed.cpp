#include "mixed.h"

namespace owl {
namespace {

// A group's trust counts as no less, and its covariance as no less than this share of the
// noise in its own estimates. So each root has an inverse, and keeps half of its digits.
constexpr double kLeastTrust = 1e-9;
constexpr double kLeastVariance = 1e-8;

// A residual variance below this share of an effect's is lost to rounding.
constexpr double kCollapsed = 1e-11;

// The loop's parameter is empty: the variances and weights are held here.
class MixedSteps final : public Steps {
 public:
  MixedSteps(const MixedData& data, const MixedSettings& settings, Context context)
      : data_(data), settings_(settings), context_(std::move(context)), equations_(data) {
    for (std::size_t k = 0; k <= data.groupings.size(); ++k) {
      const bool rows = k == data.groupings.size();
      levels_.emplace_back(RowMass(rows ? data.rows() : data.groupings[k].levels),
                           rows ? 1 : data.groupings[k].size(), settings.eps[k],
                           settings.by_rule[k]);
    }
  }

  bool is_plain() const {
    return std::all_of(levels_.begin(), levels_.end(),
                       [](const Level& own) { return own.is_plain(); });
  }

  // Finds resistant variances and weights to start from. False if it cannot.
  bool open() {
    constexpr int kRounds = 3;
    // At first the effects are all but fixed, so that no group's rows are blamed for it.
    constexpr double kFirstWidening = 10;
    const Polish polish = data_.polish();
    const double rounding =
        std::max(data_.resolution * data_.resolution, data_.step * data_.step / 4);
    variances_.residual =
        std::max(resistant_variance(polish.residuals, data_.resolution), rounding);
    if (!is_plain()) levels_.back().open(polish.residuals.cwiseAbs2() / variances_.residual);
    for (Index k = 0; k < factors(); ++k) {
      const Index d = data_.groupings[k].size();
      const double own =
          resistant_variance(polish.effects[k], data_.resolution) + variances_.residual;
      variances_.factors.emplace_back(
          Small::Identity(d, d) *
          std::min(own * (is_plain() ? 1 : kFirstWidening), variances_.residual / kLeastVariance));
      if (!is_plain()) levels_[k].open(polish.effects[k].cwiseAbs2() / own);
      noises_.push_back(typical_noise(data_.groupings[k]));
    }
    for (int round = 0; round < kRounds && !is_plain(); ++round) {
      if (!solve()) return false;
      rescale(rounding);
    }
    return true;
  }

  double weigh(const Vector& /*theta*/) override {
    const Vector before = equations_.beta;
    if (!solve()) return kInfinity;
    if (before.size() > 0) {
      const Vector change = equations_.information.root().lazyProduct(equations_.beta - before);
      movement_ += change.norm() / std::sqrt(variances_.residual);
    }
    const Array trust = levels_.back().trust().array() / levels_.back().trust().mean();
    const Array terms = trust * (trust.log() + evidence_.back().misfits.array() / 2);
    return (trust > 0).select(terms, 0.0).mean() + std::log(variances_.residual) / 2 +
           kLogRootTwoPi;
  }

  Status refit(Vector& /*theta*/) override {
    if (!solved_) return Status::kFailed;
    // Rounded responses are not judged on a scale finer than their step.
    const double coarseness = std::max(data_.step * data_.step / 4 / variances_.residual, 1.0);
    movement_ = 0;
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      const Evidence& own = evidence_[k];
      const double freedom =
          own.freedoms.dot(levels_[k].trust()) - static_cast<double>(own.scores.rows() - 1);
      movement_ +=
          levels_[k].weigh(own.misfits / (k + 1 == levels_.size() ? coarseness : 1), freedom);
    }
    const Scoring scoring = score();
    const Vector step = scoring.step();
    if (step.size() == 0) return Status::kFailed;
    const Vector pull = scoring.information().lazyProduct(step);
    adapt_stride(step, pull);
    movement_ += std::sqrt(step.dot(pull)) * std::sqrt(stride_);
    Variances next = scoring.after(stride_ * step);
    if (has_collapsed(next)) return Status::kCollapsed;
    variances_ = std::move(next);
    return Status::kOk;
  }

  Vector standardise(const Vector& /*change*/) const override { return {}; }
  double movement() const override { return movement_; }  // in standard errors
  bool descends() const override { return false; }

  void describe(MixedFit& fit) const {
    const Index p = data_.x.cols();
    const Matrix whitener =
        std::sqrt(variances_.residual) * equations_.information.whiten(Matrix::Identity(p, p));
    const auto unwhiten = [&](const Matrix& inner) {
      return product(whitener.transpose(), product(inner, whitener));
    };
    const Scoring scoring = score();
    fit.variances = variances_;
    fit.beta = equations_.beta;
    fit.residuals = equations_.residuals;
    fit.leverages = 1 - evidence_.back().freedoms.array();
    fit.information = scoring.average_information();
    for (const Matrix& slope : scoring.covariance_slopes())
      fit.covariance_slopes.push_back(unwhiten(slope));
    fit.plain_covariance = unwhiten(Matrix::Identity(p, p));
    // Each level's part of the covariance grows by that level's own factor.
    Matrix inflated = levels_.back().inflation() * Matrix::Identity(p, p);
    for (Index k = 0; k < factors(); ++k) {
      const Grouping& own = data_.groupings[k];
      const auto spill =
          equations_.spill.middleCols(equations_.first(k, 0), own.levels * own.size());
      inflated +=
          (levels_[k].inflation() - levels_.back().inflation()) * product(spill, spill.transpose());
      describe_effects(k, fit);
    }
    fit.covariance = unwhiten(inflated);
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      fit.trusts.push_back(levels_[k].trust());
      fit.misfits.push_back(evidence_[k].misfits);
    }
  }

 private:
  Index factors() const { return static_cast<Index>(data_.groupings.size()); }
  Scoring score() const { return {data_, equations_, variances_, noises_, levels_, evidence_}; }

  // The variances of a typical group's own estimates, in units of the residual variance.
  SmallVector typical_noise(const Grouping& grouping) const {
    constexpr double kFar = 30;  // typical sizes; beyond, a value would be the whole sum
    const Vector sums = grouping.z.matrix().cwiseAbs().cwiseMin(kFar).cwiseAbs2().colwise().sum();
    return static_cast<double>(grouping.levels) / sums.array().max(1.0);
  }

  bool solve() {
    const double sigma = std::sqrt(variances_.residual);
    std::vector<Small> covariances;
    for (Index k = 0; k < factors(); ++k) {
      Small covariance = variances_.factors[k] / variances_.residual;
      covariance.diagonal() += kLeastVariance * noises_[k] + kCollapsed * covariance.diagonal();
      const Small usual = covariance.llt().matrixL();
      for (Index g = 0; g < data_.groupings[k].levels; ++g) {
        const double trust = std::max(levels_[k].trust()[g], kLeastTrust);
        equations_.root(k, g) =
            trust == 1
                ? usual
                : Small(Small((covariance + (1 - trust) * Small(noises_[k].asDiagonal())) / trust)
                            .llt()
                            .matrixL());
      }
      covariances.push_back(covariance);
    }
    solved_ = equations_.solve(levels_.back().trust(), context_);
    if (!solved_) return false;
    evidence_.clear();
    for (Index k = 0; k < factors(); ++k) {
      evidence_.push_back(group_evidence(equations_, k, levels_[k].trust(), covariances[k],
                                         noises_[k], sigma, settings_.restricted));
    }
    evidence_.push_back(
        row_evidence(equations_, levels_.back().trust(), sigma, settings_.restricted));
    return true;
  }

  // A round of the start: each variance is matched to its units' median misfit.
  void rescale(double least_residual) {
    constexpr double kUninformed = 1e-6;
    const double before = variances_.residual;
    const Vector& misfits = evidence_.back().misfits;
    const Vector sizes =
        (evidence_.back().freedoms.array() > kUninformed).select(misfits.cwiseSqrt(), 0.0);
    variances_.residual = std::max(before * resistant_variance(sizes), least_residual);
    // Nothing predicts a leverage point well, so its misfit alone would let it back in.
    levels_.back().open((misfits * before).cwiseMax(equations_.residuals.cwiseAbs2()) /
                        variances_.residual);
    for (Index k = 0; k < factors(); ++k) {
      const Evidence& own = evidence_[k];
      const Index d = own.scores.rows();
      Vector distances = Vector::Zero(own.scores.cols());
      for (Index j = 0; j < d; ++j) {
        double& variance = variances_.factors[k](j, j);
        const double noise = noises_[k][j] * variances_.residual;
        const double total = variance + noises_[k][j] * before;
        const Array precisions = own.precisions.row(j * d + j).transpose();
        const Vector scores =
            (precisions * total > kUninformed * before)
                .select(own.scores.row(j).transpose().array() / precisions.abs().sqrt(), 0.0);
        variance = std::clamp(total * resistant_variance(scores) - noise, noise,
                              std::max(variances_.residual / kLeastVariance, noise));
        distances += scores.cwiseAbs2() * (total / (variance + noise));
      }
      levels_[k].open(distances);
    }
  }

  // Where the information is too small, steps overshoot and turn back.
  void adapt_stride(const Vector& step, const Vector& pull) {
    constexpr double kTurn = -0.5;
    constexpr double kRegain = 1.3;
    const bool turns =
        last_step_.size() > 0 && step.dot(last_pull_) < kTurn * last_step_.dot(last_pull_);
    stride_ = turns ? stride_ / 2 : std::min(stride_ * kRegain, 1.0);
    last_step_ = step;
    last_pull_ = pull;
  }

  bool has_collapsed(const Variances& variances) const {
    double least = data_.resolution * data_.resolution;
    for (const Small& own : variances.factors) least = std::max(least, kCollapsed * own.trace());
    return !(variances.residual > least);
  }

  void describe_effects(Index factor, MixedFit& fit) const {
    const Index d = data_.groupings[factor].size();
    const Index levels = data_.groupings[factor].levels;
    Matrix effects(d, levels);
    Matrix variances(d * d, levels);
    for (Index g = 0; g < levels; ++g) {
      const Small root = equations_.root(factor, g);
      const Small half = root.lazyProduct(equations_.variance_given_beta(factor, g));
      effects.col(g) = root.lazyProduct(equations_.effects.segment(equations_.first(factor, g), d));
      Eigen::Map<Matrix>(&variances(0, g), d, d) =
          variances_.residual * half.lazyProduct(root.transpose());
    }
    fit.effects.push_back(std::move(effects));
    fit.effect_variances.push_back(std::move(variances));
  }

  const MixedData& data_;
  const MixedSettings& settings_;
  Context context_;
  Equations equations_;
  std::vector<Level> levels_;
  std::vector<SmallVector> noises_;
  std::vector<Evidence> evidence_;
  Variances variances_;
  bool solved_ = false;
  double movement_ = 0;
  double stride_ = 1;
  Vector last_step_;
  Vector last_pull_;
};

}  // namespace

MixedFit fit_mixed(const MixedData& data, const MixedSettings& settings, const Context& context) {
  MixedSteps steps(data, settings, context);
  MixedFit fit;
  if (!steps.open()) return fit;
  const Stopping stopping =
      in_standard_errors(settings.stopping, static_cast<double>(data.rows()), steps.is_plain());
  fit.run = alternate(steps, Vector(), stopping, context);
  if (fit.run.status != Status::kFailed) steps.describe(fit);
  return fit;
}

}  // namespace owl

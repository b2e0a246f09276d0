// When a component is degenerate.
#include "mixture.h"

namespace owl {

std::vector<Shape> MixtureModel::shapes() const {
  const Vector proportions = by_component(theta_).row(0).transpose();
  if (!components_->is_shrunk()) {
    return components_->shapes(by_component(theta_).bottomRows(stride() - 1), proportions);
  }
  Vector least_joint(spec_.k);
  for (Index j = 0; j < spec_.k; ++j) {
    least_joint[j] = components_->peak(j) + std::log(proportions[j]) -
                     tuning::kClumpWithin * static_cast<double>(x_.cols()) / 2;
  }
  Vector central = Vector::Zero(spec_.k);
  for (Index i = 0; i < rows(); ++i) {
    const double joint = own_joint_[i] + (gaps_.rows() > 0 ? filled_[i] : 0);
    if (joint > least_joint[labels_[i]]) central[labels_[i]] += mass()[i];
  }
  std::vector<Shape> result(spec_.k, Shape::kOrdinary);
  for (Index j = 0; j < spec_.k; ++j) {
    if (central[j] > proportions[j] * mass().total() / 2) result[j] = Shape::kClump;
  }
  return result;
}

std::vector<Flaw> MixtureModel::flaws(double eps) const {
  constexpr double kNoWeight = 1e-6;  // of one row's
  std::vector<Flaw> result(spec_.k, Flaw::kNone);
  if (spec_.k == 1 || !valid_) return result;
  Vector sizes = Vector::Zero(spec_.k);
  for (Index i = 0; i < rows(); ++i) {
    if (spec_.soft) {
      sizes += mass()[i] * memberships_.row(i).transpose();
    } else {
      sizes[labels_[i]] += mass()[i];
    }
  }
  const std::vector<Shape> shapes = this->shapes();
  const double handful = 2 * static_cast<double>(x_.cols() + 1);
  for (Index j = 0; j < spec_.k; ++j) {
    const double share =
        eps * (shapes[j] == Shape::kSlice ? tuning::kLargestSlice : tuning::kLargestClump);
    if (std::min(sizes[j], theta_[j * stride()] * mass().total()) < kNoWeight) {
      result[j] = Flaw::kEmpty;
    } else if (shapes[j] != Shape::kOrdinary &&
               sizes[j] <= std::max(share * mass().total(), handful)) {
      result[j] = Flaw::kSmallAndTight;
    } else if (shapes[j] == Shape::kBounded) {
      result[j] = Flaw::kBounded;
    }
  }
  return result;
}

bool MixtureModel::spurious(double eps) const {
  const std::vector<Flaw> all = flaws(eps);
  return (collapsed_ && spec_.k > 1) || std::any_of(all.begin(), all.end(), [&](Flaw flaw) {
           return flaw == Flaw::kEmpty || flaw == Flaw::kSmallAndTight;
         });
}

}  // namespace owl

#include "mixture.h"

#include <cmath>
#include <utility>

#include "../numeric/frequencies.h"
#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/normal_scores.h"
#include "../registry.h"
#include "discrete.h"
#include "gaussian.h"
#include "reference.h"

namespace owl {
namespace {

constexpr double kEmpty = 1e-8;  // of one row's weight
constexpr double kNoMembership = 1e-12;

// Every component's moments, as one sum.
struct AllMoments {
  std::vector<Moments> each;

  AllMoments& operator+=(const AllMoments& other) {
    for (std::size_t j = 0; j < each.size(); ++j) each[j] += other.each[j];
    return *this;
  }
};

// Hard assignment can starve a spare component. It then keeps its mean and
// borrows the heaviest component's shape, with next to no weight.
Moments placeholder(const std::vector<Moments>& all) {
  const Moments& heaviest =
      *std::max_element(all.begin(), all.end(),
                        [](const Moments& a, const Moments& b) { return a.weight < b.weight; });
  return {kEmpty, Vector::Zero(heaviest.first.size()),
          heaviest.second * (kEmpty / heaviest.weight)};
}

Table count_gaps(const Table& x) {
  if (!x.matrix().hasNaN()) return Table(Matrix());
  return Table(row_sums(x.matrix().array().isNaN().cast<double>().matrix()));
}

Table row_constants(const Table& x, const Components& components, bool finite_space,
                    const RowMass& mass, const Table& offsets) {
  Vector constants = components.base_measure(x.matrix());
  if (constants.size() == 0) return offsets;
  if (finite_space) constants += log_rarities(x.matrix(), mass);
  if (offsets.rows() > 0) constants += offsets.column();
  return Table(Matrix(constants));
}

Table optional_table(const Spec& spec, const std::string& name) {
  return spec.has(name) ? spec.table(name) : Table(Matrix());
}

Table select_if_any(const Table& table, const Rows& rows) {
  return table.rows() > 0 ? table.select(rows) : table;
}

const bool kMixtureModel =
    Registry<Model>::add("mixture", [](const Spec& spec) { return mixture_from(spec).clone(); });

}  // namespace

std::unique_ptr<Components> make_components(const Spec& spec) {
  if (spec.word("family") == "bernoulli") return std::make_unique<BernoulliComponents>();
  if (spec.word("family") == "poisson") return std::make_unique<PoissonComponents>();
  const auto form =
      spec.choice<Form>("covariance", {"full", "shrunk", "tied", "diagonal", "spherical"});
  const Vector scales = spec.table("scales").column();
  if (form == Form::kDiagonal || form == Form::kSpherical)
    return axis_gaussians(scales, spec.number("max_ratio"), form == Form::kSpherical);
  return dense_gaussians(scales, spec.number("max_ratio"), form);
}

MixtureModel mixture_from(const Spec& spec) {
  const Vector steps = spec.has("steps") ? Vector(spec.table("steps").column())
                                         : Vector::Zero(spec.table("x").cols());
  return {spec.table("x"),
          make_components(spec),
          MixtureSpec{static_cast<Index>(spec.number("k")), spec.word("assignment") == "soft",
                      spec.table("scales").column(), steps, spec.number("finite_space") != 0,
                      spec.number("soft_distances", 0) != 0},
          RowMass(spec, spec.table("x").rows()),
          optional_table(spec, "offsets"),
          optional_table(spec, "tie_variances")};
}

MixtureModel::MixtureModel(const Table& x, std::unique_ptr<Components> components, MixtureSpec spec,
                           RowMass row_mass, Table offsets, Table ties)
    : Model(std::move(row_mass)),
      x_(x),
      components_(std::move(components)),
      spec_(std::move(spec)),
      offsets_(std::move(offsets)),
      ties_(std::move(ties)),
      gaps_(count_gaps(x)),
      row_constants_(row_constants(x, *components_, spec_.finite_space, mass(), offsets_)),
      continuous_(components_->base_measure(Matrix::Zero(1, x.cols())).size() == 0) {}

MixtureModel::MixtureModel(const MixtureModel& other)
    : Model(other),
      x_(other.x_),
      components_(other.components_->clone()),
      spec_(other.spec_),
      offsets_(other.offsets_),
      ties_(other.ties_),
      gaps_(other.gaps_),
      row_constants_(other.row_constants_),
      continuous_(other.continuous_) {}

std::unique_ptr<Model> MixtureModel::subset(const Rows& rows) const {
  return std::make_unique<MixtureModel>(x_.select(rows), components_->clone(), spec_,
                                        RowMass(static_cast<Index>(rows.size())),
                                        select_if_any(offsets_, rows), select_if_any(ties_, rows));
}

void MixtureModel::loglik(const Vector& theta, Vector& out, const Context& context) {
  theta_ = theta;
  labels_.resize(rows());
  filled_.setZero(gaps_.rows());
  own_joint_.resize(components_->is_shrunk() ? rows() : 0);
  if (spec_.soft) memberships_.resize(rows(), spec_.k);
  valid_ = by_component(theta).row(0).minCoeff() > 0 &&
           components_->prepare(by_component(theta).bottomRows(stride() - 1));
  if (!valid_) {
    labels_.setZero();
    memberships_.setZero();
    out.setConstant(-kInfinity);
    return;
  }
  for_each_block(context, rows(), [&](Index first, Index count) {
    for (Index done = 0; done < count; done += kCachedRows) {
      assign(first + done, std::min(kCachedRows, count - done), out);
    }
  });
}

// Some rows' log of proportion times density, with a column per component. If values are
// missing, `filled` gets each component's Completion::log_densities.
Matrix MixtureModel::log_joint(Index first, Index count, Matrix& filled) const {
  Matrix joint(count, spec_.k);
  if (gaps_.rows() > 0) filled.resize(count, spec_.k);
  for (Index j = 0; j < spec_.k; ++j) {
    if (gaps_.rows() == 0) {
      components_->log_density(j, x_.matrix().middleRows(first, count), joint.col(j));
    } else {
      Matrix whole = x_.matrix().middleRows(first, count);
      filled.col(j) = components_->complete(j, whole, Vector()).log_densities;
      components_->log_density(j, whole, joint.col(j));
      joint.col(j) -= filled.col(j);
    }
    if (ties_.rows() > 0) {
      add_product(ties_.matrix().middleRows(first, count), components_->precisions(j) / -2,
                  joint.col(j));
    }
    joint.col(j).array() += std::log(theta_[j * stride()]);
  }
  return joint;
}

// The E step on some rows. An overflow to NaN never wins a comparison, and so
// counts as a likelihood of 0.
void MixtureModel::assign(Index first, Index count, Vector& out) {
  Matrix filled;
  Matrix joint = log_joint(first, count, filled);
  auto best = out.segment(first, count);
  row_maxima(joint, best, labels_.segment(first, count));
  if (own_joint_.size() > 0) own_joint_.segment(first, count) = best;
  for (Index i = 0; i < filled.rows(); ++i) filled_[first + i] = filled(i, labels_[first + i]);
  if (spec_.soft) {
    for (Index j = 0; j < spec_.k; ++j) joint.col(j) -= best;
    if (!all_finite(joint)) joint = joint.array().isNaN().select(-kInfinity, joint);
    exp_in_place(Eigen::Map<Vector>(joint.data(), joint.size()));
    const Eigen::ArrayXd totals = row_sums(joint).array().max(1.0);
    for (Index j = 0; j < spec_.k; ++j)
      memberships_.col(j).segment(first, count) = joint.col(j).array() / totals;
    best.array() += totals.log();
    for (Index i = 0; i < filled.rows() && spec_.soft_distances; ++i)
      filled_[first + i] = memberships_.row(first + i).dot(filled.row(i));
  }
  if (row_constants_.rows() > 0) best += row_constants_.column().segment(first, count);
}

Moments MixtureModel::block_moments(Index component, const VectorView& centre,
                                    const Vector& weights, Labels labels, Index first,
                                    Index count) const {
  constexpr double kNegligible = 1e-30;
  const bool soft = spec_.soft && labels == Labels::kFitted;
  Rows members(count + 1);
  Vector shares(count + 1);
  Index size = 0;
  for (Index i = first; i < first + count; ++i) {
    members[size] = i;
    size += static_cast<Index>(soft || labels_[i] == component);
  }
  const Index candidates = std::exchange(size, 0);
  for (Index m = 0; m < candidates; ++m) {
    const Index i = members[size] = members[m];
    shares[size] = soft ? memberships_(i, component) * weights[i] : weights[i];
    size += static_cast<Index>(shares[size] > kNegligible);
  }
  Matrix centred(size, x_.cols());
  for (Index j = 0; j < x_.cols(); ++j) {
    const auto column = x_.column(j);
    const double shift = gaps_.rows() > 0 ? 0 : centre[j];
    for (Index i = 0; i < size; ++i) centred(i, j) = column[members[i]] - shift;
  }
  Completion completion;
  if (gaps_.rows() > 0) {
    completion = components_->complete(component, centred, shares.head(size));
    subtract_from_rows(centre, centred);
  }
  Moments sums = components_->moments(centred, shares.head(size));
  if (gaps_.rows() > 0) sums.second += completion.second;
  if (ties_.rows() > 0) {
    Vector all = Vector::Zero(count);
    for (Index i = 0; i < size; ++i) all[members[i] - first] = shares[i];
    Vector variances(x_.cols());
    transposed_product(ties_.matrix().middleRows(first, count), all, variances);
    components_->add_variances(variances, sums);
  }
  return sums;
}

Status MixtureModel::maximise(const Vector& weights, Labels labels, Vector& theta,
                              const Context& context) {
  Eigen::Map<Matrix> columns(theta.data(), stride(), spec_.k);
  auto means = columns.middleRows(1, x_.cols());
  auto sums = sum_over_blocks<AllMoments>(context, rows(), [&](Index first, Index count) {
    AllMoments block;
    for (Index j = 0; j < spec_.k; ++j) {
      block.each.push_back(block_moments(j, means.col(j), weights, labels, first, count));
    }
    return block;
  });
  for (Index j = 0; j < spec_.k; ++j) {
    if (!(sums.each[j].weight > kEmpty)) {
      if (labels != Labels::kFitted) return Status::kFailed;
      sums.each[j] = placeholder(sums.each);
    }
    columns(0, j) = sums.each[j].weight;
    means.col(j) += sums.each[j].first / sums.each[j].weight;
  }
  columns.row(0) /= columns.row(0).sum();
  const Status status = components_->maximise(sums.each, labels, columns.bottomRows(stride() - 1));
  collapsed_ = status == Status::kCollapsed;
  return all_finite(theta) ? status : Status::kFailed;
}

Status MixtureModel::fit(const Vector& weights, Vector& theta, const Context& context) {
  if (!valid_ && gaps_.rows() > 0) return Status::kFailed;
  const Status status = maximise(weights, Labels::kFitted, theta, context);
  units_.resize(theta.size());
  for (Index j = 0; j < spec_.k; ++j) {
    const double root = std::sqrt(theta[j * stride()]);
    units_[j * stride()] = root;
    units_.segment(j * stride() + 1, stride() - 1) =
        components_->units(by_component(theta).col(j).tail(stride() - 1)) / root;
  }
  return status;
}

Vector MixtureModel::squares(const Vector& theta, const Vector& loglik) const {
  if (!valid_) return Vector::Constant(rows(), kInfinity);
  Vector peaks(spec_.k);
  for (Index j = 0; j < spec_.k; ++j)
    peaks[j] = components_->peak(j) + std::log(theta[j * stride()]);
  Vector result = -loglik;
  if (row_constants_.rows() > 0) result += row_constants_.column();
  if (gaps_.rows() > 0) result -= filled_;
  if (!continuous_) {
    if (const Vector own = components_->row_peaks(completed().matrix()); own.size() > 0) {
      result += own;
    }
  }
  // A component's log-likelihood is the mixture's, plus the log of its membership.
  for (Index i = 0; i < rows(); ++i) {
    const double own = peaks[labels_[i]];
    double others = spec_.soft && !spec_.soft_distances ? std::log(memberships_(i, labels_[i])) : 0;
    for (Index j = 0; j < spec_.k && has_soft_distances(); ++j) {
      const double share = memberships_(i, j);
      if (share > kNoMembership) others += share * (std::log(share) + own - peaks[j]);
    }
    result[i] = 2 * std::abs(result[i] + own - others);
  }
  const auto d = static_cast<double>(x_.cols());
  for (Index i = 0; i < gaps_.rows() && components_->has_deviance(); ++i) {
    const double gaps = gaps_.column()[i];
    if (gaps > 0) result[i] = equally_rare(result[i], d - gaps, d);
  }
  return result;
}

Table MixtureModel::completed() const {
  if (gaps_.rows() == 0 || !valid_) return x_;
  Matrix whole = x_.matrix();
  for (int j = 0; j < spec_.k; ++j) {
    const Rows members = Partition{labels_}.members(j);
    Matrix own = x_.select(members).matrix();
    components_->complete(j, own, Vector());
    for (Index i = 0; i < own.rows(); ++i) whole.row(members[i]) = own.row(i);
  }
  return Table(std::move(whole));
}

std::shared_ptr<Reference> MixtureModel::reference() { return mixture_reference(*this); }

MixtureModel MixtureModel::plain(bool soft) const {
  MixtureSpec spec = spec_;
  spec.soft = soft;
  spec.finite_space = false;
  return {x_, components_->clone(), spec, mass(), offsets_, ties_};
}

Vector MixtureModel::widened(Vector theta, double size) const {
  for (Index j = 0; j < spec_.k; ++j) {
    components_->widen(theta.segment(j * stride() + 1, stride() - 1), size * theta[j * stride()],
                       spec_.steps);
  }
  return theta;
}

std::vector<DistanceLaw> MixtureModel::laws(const Vector& theta, double size) const {
  std::vector<DistanceLaw> result(spec_.k);
  for (Index j = 0; j < spec_.k; ++j) {
    result[j] = components_->law(theta.segment(j * stride() + 1, stride() - 1),
                                 size * theta[j * stride()], size);
  }
  return result;
}

Vector MixtureModel::background(const Vector& weights) const {
  const Vector lost = (1 - weights.array()) * mass().values().array();
  const Matrix terms = components_->background(completed().matrix(), lost, mass(),
                                               continuous_ ? spec_.steps : Vector::Ones(x_.cols()));
  Vector sum = offsets_.rows() > 0 ? Vector(offsets_.column()) : Vector::Zero(rows());
  for (Index j = 0; j < x_.cols(); ++j)
    sum += x_.column(j).array().isNaN().select(0.0, terms.col(j));
  return sum;
}

}  // namespace owl

#include "mixture.h"

#include <cmath>

#include "../frequencies.h"
#include "../inner_loops.h"
#include "../mixture/discrete.h"
#include "../mixture/gaussian.h"
#include "../mixture/judge.h"
#include "../mixture/seeding.h"

namespace owl {
namespace {

constexpr Index kStrip = 512;  // rows that stay in the cache for all components

constexpr double kEmpty = 1e-8;  // of one row's weight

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
  return {kEmpty, 0, Vector::Zero(heaviest.first.size()),
          heaviest.second * (kEmpty / heaviest.weight)};
}

Table row_constants(const Table& x, const Components& components, bool finite_space,
                    const RowMass& mass) {
  Vector constants = components.base_measure(x.matrix());
  if (constants.size() > 0 && finite_space) constants += log_rarities(x.matrix(), mass);
  return Table(Matrix(constants));
}

std::unique_ptr<Components> make_components(const Spec& spec) {
  if (spec.word("family") == "bernoulli") return std::make_unique<BernoulliComponents>();
  if (spec.word("family") == "poisson") return std::make_unique<PoissonComponents>();
  const auto covariance =
      spec.choice<Covariance>("covariance", {"full", "tied", "diagonal", "spherical"});
  return gaussian_components(covariance, spec.table("scales").column(), spec.number("max_ratio"));
}

}  // namespace

std::unique_ptr<Model> make_mixture(const Spec& spec) {
  const Vector steps = spec.has("steps") ? Vector(spec.table("steps").column())
                                         : Vector::Zero(spec.table("x").cols());
  return std::make_unique<MixtureModel>(
      spec.table("x"), make_components(spec),
      MixtureSpec{static_cast<Index>(spec.number("k")), spec.word("assignment") == "soft",
                  spec.table("scales").column(), steps, spec.number("finite_space") != 0,
                  spec.number("shun_ties", 0) != 0},
      RowMass(spec, spec.table("x").rows()));
}

MixtureModel::MixtureModel(const Table& x, std::unique_ptr<Components> components, MixtureSpec spec,
                           RowMass row_mass)
    : Model(std::move(row_mass)),
      x_(x),
      components_(std::move(components)),
      spec_(std::move(spec)),
      row_constants_(row_constants(x, *components_, spec_.finite_space, mass())) {}

MixtureModel::MixtureModel(const MixtureModel& other)
    : Model(other),
      x_(other.x_),
      components_(other.components_->clone()),
      spec_(other.spec_),
      row_constants_(other.row_constants_) {}

SearchPlan MixtureModel::plan(double eps) const {
  constexpr double kMostWork = 2e9;  // rows * parameters, summed over starts
  SearchPlan plan;
  plan.screening_rows = std::max<Index>(spec_.k == 1 ? 400 : 1500, 10 * spec_.k * x_.cols());
  plan.screening_steps = spec_.k == 1 ? 2 : 4;
  if (spec_.k == 1 && eps == 0) return plan;
  const auto work =
      static_cast<double>(std::min(mass().extent(), plan.screening_rows) * spec_.k * stride());
  const double wanted =
      spec_.k == 1 ? 120 : std::clamp(16.0 * static_cast<double>(spec_.k), 60.0, 160.0);
  plan.starts = static_cast<int>(std::max(std::min(wanted, kMostWork / work), 12.0));
  return plan;
}

std::unique_ptr<Model> MixtureModel::subset(const Rows& rows) const {
  return std::make_unique<MixtureModel>(x_.select(rows), components_->clone(), spec_,
                                        RowMass(static_cast<Index>(rows.size())));
}

// Starts take turns at three kinds of seeding, since each has data that defeat it.
Vector MixtureModel::start(int index, double eps, Random& random, const Context& context) {
  const Index d = x_.cols();
  const Vector factors = index % 2 == 0 ? Vector(spec_.scales.cwiseInverse())
                                        : Vector::Constant(d, 1 / spec_.scales.maxCoeff());
  const double trim = index == 0 ? 0 : std::min(eps * (0.5 + random.uniform()), 0.5);
  const bool elemental = spec_.k == 1 ? index > 8 : index % 5 == 4;
  Partition partition = elemental ? random_groups(x_.matrix(), spec_.k, d + 1, random)
                                  : trimmed_kmeans(x_.matrix(), spec_.k, factors, trim, random);
  labels_ = std::move(partition.labels);
  Vector theta = Vector::Zero(stride() * spec_.k);
  Eigen::Map<Matrix>(theta.data(), stride(), spec_.k).middleRows(1, d) = partition.centres;
  const Status status =
      maximise(partition.kept.cwiseProduct(mass().values()), true, theta, context);
  return status == Status::kFailed ? Vector() : theta;
}

void MixtureModel::loglik(const Vector& theta, Vector& out, const Context& context) {
  const Eigen::Map<const Matrix> columns(theta.data(), stride(), spec_.k);
  const Vector proportions = columns.row(0).transpose();
  labels_.resize(rows());
  if (spec_.soft) memberships_.resize(rows(), spec_.k);
  valid_ = proportions.minCoeff() > 0 && components_->prepare(columns.bottomRows(stride() - 1));
  if (!valid_) {
    labels_.setZero();
    memberships_.setZero();
    out.setConstant(-kInfinity);
    return;
  }
  for_each_block(context, rows(), [&](Index first, Index count) {
    if (first > 0) context.check_interrupt();
    for (Index done = 0; done < count; done += kStrip) {
      assign(proportions, first + done, std::min(kStrip, count - done), out);
    }
  });
}

// The E step on some rows. An overflow to NaN never wins a comparison, and so
// counts as a likelihood of 0.
void MixtureModel::assign(const VectorView& proportions, Index first, Index count, Vector& out) {
  Matrix joint(count, spec_.k);
  for (Index j = 0; j < spec_.k; ++j) {
    components_->log_density(j, x_.matrix().middleRows(first, count), joint.col(j));
    joint.col(j).array() += std::log(proportions[j]);
  }
  auto best = out.segment(first, count);
  for (Index i = 0; i < count; ++i) {
    double highest = -kInfinity;
    int label = 0;
    for (int j = 0; j < spec_.k; ++j) {
      label += static_cast<int>(joint(i, j) > highest) * (j - label);
      highest = std::max(highest, joint(i, j));
    }
    best[i] = highest;
    labels_[first + i] = label;
  }
  if (spec_.soft) {
    joint.colwise() -= best;
    if (!joint.allFinite()) joint = joint.array().isNaN().select(-kInfinity, joint);
    exp_in_place(Eigen::Map<Vector>(joint.data(), joint.size()));
    const Eigen::ArrayXd totals = joint.rowwise().sum().array().max(1.0);
    memberships_.middleRows(first, count) = joint.array().colwise() / totals;
    best.array() += totals.log();
  }
  if (row_constants_.rows() > 0) best += row_constants_.column().segment(first, count);
}

Moments MixtureModel::block_moments(Index component, const VectorView& centre,
                                    const Vector& weights, bool soft, Index first,
                                    Index count) const {
  constexpr double kNegligible = 1e-30;
  Rows members(count + 1);
  Vector shares(count + 1);
  Index size = 0;
  double belonging = 0;
  for (Index i = first; i < first + count; ++i) {
    const double membership =
        soft ? memberships_(i, component) : static_cast<double>(labels_[i] == component);
    belonging += membership * mass()[i];
    members[size] = i;
    shares[size] = membership * weights[i];
    size += static_cast<Index>(membership * weights[i] > kNegligible);
  }
  Matrix centred(size, x_.cols());
  for (Index j = 0; j < x_.cols(); ++j) {
    const auto column = x_.column(j);
    const double shift = centre[j];
    for (Index i = 0; i < size; ++i) centred(i, j) = column[members[i]] - shift;
  }
  Moments sums = components_->moments(centred, shares.head(size));
  sums.rows = belonging;
  return sums;
}

Status MixtureModel::maximise(const Vector& weights, bool seeding, Vector& theta,
                              const Context& context) {
  Eigen::Map<Matrix> columns(theta.data(), stride(), spec_.k);
  auto means = columns.middleRows(1, x_.cols());
  auto sums = sum_over_blocks<AllMoments>(context, rows(), [&](Index first, Index count) {
    AllMoments block;
    for (Index j = 0; j < spec_.k; ++j) {
      block.each.push_back(
          block_moments(j, means.col(j), weights, spec_.soft && !seeding, first, count));
    }
    return block;
  });
  sizes_.resize(spec_.k);
  for (Index j = 0; j < spec_.k; ++j) {
    if (!(sums.each[j].weight > kEmpty)) {
      if (seeding) return Status::kFailed;
      sums.each[j] = placeholder(sums.each);
    }
    sizes_[j] = sums.each[j].rows;
    columns(0, j) = sums.each[j].weight;
    means.col(j) += sums.each[j].first / sums.each[j].weight;
  }
  columns.row(0) /= columns.row(0).sum();
  const Status status = components_->maximise(sums.each, seeding, columns.bottomRows(stride() - 1));
  collapsed_ = status == Status::kCollapsed;
  return theta.allFinite() ? status : Status::kFailed;
}

Status MixtureModel::fit(const Vector& weights, Vector& theta, const Context& context) {
  const Status status = maximise(weights, false, theta, context);
  const Eigen::Map<const Matrix> columns(theta.data(), stride(), spec_.k);
  units_.resize(theta.size());
  for (Index j = 0; j < spec_.k; ++j) {
    const double root = std::sqrt(columns(0, j));
    units_.segment(j * stride(), stride()) << root,
        components_->units(columns.col(j).tail(stride() - 1)) / root;
  }
  return status;
}

Vector MixtureModel::squares(const Vector& theta, const Vector& loglik) const {
  if (!valid_) return Vector::Constant(rows(), kInfinity);
  Vector peaks(spec_.k);
  for (Index j = 0; j < spec_.k; ++j)
    peaks[j] = components_->peak(j) + std::log(theta[j * stride()]);
  Vector result = -loglik;
  if (!is_continuous()) result += row_constants_.column();
  if (const Vector own = components_->row_peaks(x_.matrix()); own.size() > 0) result += own;
  for (Index i = 0; i < rows(); ++i) {
    const double others = spec_.soft ? std::log(memberships_(i, labels_[i])) : 0;
    result[i] = 2 * std::abs(result[i] + peaks[labels_[i]] - others);
  }
  return result;
}

std::unique_ptr<Judge> MixtureModel::judge() {
  spec_.shun_ties = true;
  return mixture_judge(*this);
}

MixtureModel MixtureModel::plain(bool soft) const {
  MixtureSpec spec = spec_;
  spec.soft = soft;
  spec.finite_space = false;
  return {x_, components_->clone(), spec, mass()};
}

Vector MixtureModel::loosened(Vector theta, double trusted) const {
  for (Index j = 0; j < spec_.k; ++j) {
    components_->loosen(theta.segment(j * stride() + 1, stride() - 1),
                        trusted * theta[j * stride()], spec_.steps);
  }
  return theta;
}

std::vector<MisfitLaw> MixtureModel::laws(const Vector& theta, double trusted) const {
  std::vector<MisfitLaw> result(spec_.k);
  for (Index j = 0; j < spec_.k; ++j) {
    result[j] = components_->law(theta.segment(j * stride() + 1, stride() - 1),
                                 trusted * theta[j * stride()], trusted);
  }
  return result;
}

Vector MixtureModel::background(const Vector& trust) const {
  const Vector lost = (1 - trust.array()) * mass().values().array();
  Vector sum = Vector::Zero(rows());
  for (Index j = 0; j < x_.cols(); ++j) {
    sum +=
        components_->background(x_.column(j), lost, mass(), is_continuous() ? spec_.steps[j] : 1);
  }
  return sum;
}

bool MixtureModel::spurious(double eps) const {
  if (spec_.k == 1) return false;
  const double movable = eps * mass().total();
  const double handful = 2 * static_cast<double>(x_.cols() + 1);
  for (Index j = 0; j < spec_.k; ++j) {
    const Shape shape = components_->shape(j);
    const double few = std::max((shape == Shape::kClump ? 1.25 : 2) * movable, handful);
    if (sizes_[j] == 0 || (shape != Shape::kOrdinary && sizes_[j] <= few)) return true;
  }
  return collapsed_ || (spec_.shun_ties && components_->bounded());
}

}  // namespace owl

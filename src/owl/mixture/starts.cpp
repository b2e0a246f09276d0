// Where a mixture's search begins, and where it may go next.
#include "../numeric/order.h"
#include "mixture.h"
#include "moves.h"
#include "seeding.h"

namespace owl {
namespace {

enum class Seeding : std::uint8_t { kMeans, kHierarchy, kElemental };

struct Recipe {
  Seeding seeding;
  Metric metric;
};

// Starts take turns at these, since each has data that defeat it.
constexpr Recipe kRecipes[] = {
    {Seeding::kMeans, Metric::kScaled},     {Seeding::kMeans, Metric::kWhitened},
    {Seeding::kHierarchy, Metric::kScaled}, {Seeding::kMeans, Metric::kRaw},
    {Seeding::kMeans, Metric::kScaled},     {Seeding::kHierarchy, Metric::kWhitened},
    {Seeding::kMeans, Metric::kWhitened},   {Seeding::kElemental, Metric::kScaled}};
constexpr int kRecipeCount = std::size(kRecipes);

// A hierarchy begins with two groups for each component, and so many more.
constexpr int kSpareGroups = 4;

struct Budget {
  Index rows;   // of the sample that screens the starts
  double work;  // rows * parameters, summed over starts
  double fewest;
  double most;
};

// One component relies on a start free of outliers. Several rely on moves, and need many starts
// only in small samples, where optima abound and starts are cheap.
constexpr Budget kOneComponent{400, 2e9, 12, 120};
constexpr Budget kSeveralComponents{1500, 5e6, kRecipeCount, 96};

// On the data of inst/studies/mixture-real.R, doubling any of these finds the best optimum
// hardly more often.
constexpr int kScreeningSteps = 3;
constexpr int kFinalists = 6;
constexpr int kRounds = 3;
constexpr Stopping kSettled{60, 1e-3, 2e-5};

Table with_medians(const Table& x) {
  Matrix whole = x.matrix();
  for (Index j = 0; j < x.cols(); ++j) {
    Vector known = x.column(j);
    const auto missing = [](double value) { return std::isnan(value); };
    const Index count =
        std::remove_if(known.data(), known.data() + x.rows(), missing) - known.data();
    const double centre = count > 0 ? median(known.head(count)) : 0;
    whole.col(j) = x.column(j).array().isNaN().select(centre, x.column(j));
  }
  return Table(std::move(whole));
}

}  // namespace

SearchPlan MixtureModel::plan(double eps) const {
  constexpr Index kRowsPerMean = 10;  // in the sample, for each coordinate of each mean
  const bool single = spec_.k == 1;
  const Budget& budget = single ? kOneComponent : kSeveralComponents;
  SearchPlan plan;
  plan.screening_rows = std::max(budget.rows, kRowsPerMean * spec_.k * x_.cols());
  if (single && eps == 0) return plan;
  const auto work = static_cast<double>(std::min(mass().extent(), plan.screening_rows) * size());
  plan.starts = static_cast<int>(std::clamp(budget.work / work, budget.fewest, budget.most));
  if (!single) {
    plan.screening_steps = kScreeningSteps;
    plan.finalists = kFinalists;
    plan.rounds = kRounds;
    plan.rough = kSettled;
  }
  return plan;
}

MixtureModel MixtureModel::variant(const Table& x, Index k, bool soft) const {
  MixtureSpec spec = spec_;
  spec.k = k;
  spec.soft = soft;
  if (x.matrix().data() != x_.matrix().data()) {
    spec.finite_space = false;
    return {x, components_->clone(), spec, mass(), Table(Matrix()), ties_};
  }
  MixtureModel copy(*this);
  copy.spec_ = spec;
  return copy;
}

// The data must be complete. Gives nothing if a group is empty.
Vector MixtureModel::fit_to(const Partition& partition, Labels labels, const Context& context) {
  labels_ = partition.labels;
  Vector theta = Vector::Zero(stride() * spec_.k);
  Eigen::Map<Matrix>(theta.data(), stride(), spec_.k).middleRows(1, x_.cols()) =
      group_means(x_.matrix(), partition);
  return maximise(mass().values(), labels, theta, context) == Status::kFailed ? Vector() : theta;
}

Vector MixtureModel::start(int index, double eps, Random& random, const Context& context) {
  constexpr int kTrimmedMeans = 8;  // starts of one component, after which they are elemental
  if (gaps_.rows() > 0) {
    return variant(with_medians(x_), spec_.k, false).start(index, eps, random, context);
  }
  const auto k = static_cast<int>(spec_.k);
  const bool dense = components_->is_dense();
  Recipe recipe = kRecipes[index % kRecipeCount];
  if (k == 1) recipe.seeding = index > kTrimmedMeans ? Seeding::kElemental : Seeding::kMeans;
  if (!dense && recipe.metric == Metric::kWhitened) recipe.metric = Metric::kRaw;
  if (recipe.seeding == Seeding::kElemental) {
    return fit_to(random_groups(rows(), k, x_.cols() + 1, random), Labels::kSeeded, context);
  }
  const double trim = index == 0 ? 0 : std::min(eps * (0.5 + random.uniform()), 0.5);
  const Matrix points = in_metric(x_.matrix(), recipe.metric, spec_.scales, trim, context);
  if (recipe.seeding == Seeding::kMeans) {
    return fit_to(trimmed_kmeans(points, k, trim, random), Labels::kSeeded, context);
  }
  const Partition cells = random_cells(points, 2 * k + kSpareGroups, trim, random);
  return fit_to(agglomerate(cells, Scatters(x_.matrix(), cells, spec_.scales, dense), k),
                Labels::kSeeded, context);
}

Partition MixtureModel::partition_at(const Vector& theta, double trim, const Context& context) {
  Vector values(rows());
  loglik(theta, values, context);
  const double least = std::max(quantile(values, trim), std::numeric_limits<double>::lowest());
  return {(values.array() >= least).select(labels_, kTrimmed), static_cast<int>(spec_.k)};
}

// Classification EM stops as soon as no row changes component. Steps of ordinary EM can move on.
Vector MixtureModel::softened(Vector theta, double trim, const Context& context) {
  constexpr int kSteps = 8;
  MixtureModel soft = variant(x_, spec_.k, true);
  for (int step = 0; step < kSteps; ++step) {
    const Vector kept =
        (soft.partition_at(theta, trim, context).labels.array() >= 0).cast<double>();
    if (soft.refit(kept, theta, context) != Status::kOk) return {};
  }
  return theta;
}

// A row is part of its own component's estimate, which biases it towards staying. These steps give
// it the label that maximises the likelihood after refitting, as Hartigan's k-means does.
Vector MixtureModel::relabelled(Vector theta, double trim, const Context& context) {
  constexpr int kSteps = 4;
  for (int step = 0; step < kSteps && theta.size() > 0; ++step) {
    Partition partition = partition_at(theta, trim, context);
    if (!valid_) return {};
    const Array sizes = by_component(theta).row(0).transpose() * mass().total() * (1 - trim);
    Vector peaks(spec_.k);
    for (Index j = 0; j < spec_.k; ++j)
      peaks[j] = components_->peak(j) + std::log(theta[j * stride()]);
    Matrix filled;
    const Matrix joint = log_joint(0, rows(), filled);
    bool changed = false;
    for (Index i = 0; i < rows(); ++i) {
      const int own = partition.labels[i];
      if (own == kTrimmed) continue;
      const double room = 1 - 2 * (peaks[own] - joint(i, own)) / (sizes[own] - 1);
      double highest = room > 0 ? peaks[own] + (sizes[own] - 1) / 2 * std::log(room) : -kInfinity;
      for (int j = 0; j < spec_.k; ++j) {
        const double half = (sizes[j] + 1) / 2;
        const double ratio = (peaks[j] - joint(i, j)) / half;
        if (j == own || !(peaks[j] - half * ratio / (1 + ratio / 2) > highest)) continue;
        if (const double value = peaks[j] - half * std::log1p(ratio); value > highest) {
          highest = value;
          partition.labels[i] = j;
          changed = true;
        }
      }
    }
    if (!changed) break;
    theta = fit_to(partition, Labels::kMoved, context);
  }
  return theta;
}

std::vector<Vector> MixtureModel::moves(const Vector& theta, double eps, Random& random,
                                        const Context& context) {
  MixtureModel source = variant(x_, theta.size() / stride(), false);
  const Partition partition = source.partition_at(theta, eps, context);
  if (!source.valid_ || spec_.k == 1) return {};
  MixtureModel whole = variant(source.completed(), spec_.k, false);
  std::vector<Vector> starts;
  for (const Partition& near :
       nearby_partitions(whole.x_.matrix(), partition, static_cast<int>(spec_.k), spec_.scales,
                         components_->is_dense(), random)) {
    starts.push_back(whole.fit_to(near, Labels::kMoved, context));
  }
  if (partition.groups == spec_.k) {
    if (!spec_.soft) starts.push_back(softened(theta, eps, context));
    if (!spec_.soft && components_->is_full())
      starts.push_back(whole.relabelled(theta, eps, context));
  }
  return starts;
}

}  // namespace owl

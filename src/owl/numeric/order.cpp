#include "order.h"

#include <array>
#include <cstring>

#include "../table.h"

namespace owl {
namespace {

struct Keyed {
  std::uint32_t key;
  std::uint32_t row;
};

// A whole number that never falls as the value rises.
std::uint32_t leading_bits(double value) {
  value += 0.0;  // makes -0 into 0
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  const auto top = static_cast<std::uint32_t>(bits >> 32);
  return value < 0 ? ~top : top | 0x80000000U;
}

void radix_sort(std::vector<Keyed>& items) {
  constexpr int kBits = 11;
  constexpr int kDigits = 3;
  constexpr std::uint32_t kValues = 1U << kBits;
  const auto digit = [](Keyed own, int place) { return (own.key >> (place * kBits)) % kValues; };
  std::array<std::array<std::uint32_t, kValues + 1>, kDigits> starts{};
  for (const Keyed own : items) {
    for (int place = 0; place < kDigits; ++place) ++starts[place][digit(own, place) + 1];
  }
  std::vector<Keyed> sorted(items.size());
  for (int place = 0; place < kDigits; ++place) {
    std::partial_sum(starts[place].begin(), starts[place].end(), starts[place].begin());
    for (const Keyed own : items) sorted[starts[place][digit(own, place)]++] = own;
    items.swap(sorted);
  }
}

// The value of this rank, from 0. It reorders them.
double of_rank(Vector& values, Index rank) {
  std::nth_element(values.data(), values.data() + rank, values.data() + values.size());
  return values[rank];
}

}  // namespace

double quantile(Vector values, double share) {
  constexpr Index kSample = 4096;
  constexpr Index kMargin = 128;  // four standard errors of a rank in the sample, or more
  const Index n = values.size();
  const auto rank = std::min(static_cast<Index>(share * static_cast<double>(n)), n - 1);
  if (n < 8 * kSample) return of_rank(values, rank);
  // Floyd and Rivest's method: a sample brackets the answer, and few values lie in the bracket.
  Vector sample(kSample);
  for (Index k = 0; k < kSample; ++k) sample[k] = values[k * n / kSample];
  const Index place = rank * kSample / n;
  const double low = place < kMargin ? -kInfinity : of_rank(sample, place - kMargin);
  const double high = place + kMargin >= kSample ? kInfinity : of_rank(sample, place + kMargin);
  const Index below = (values.array() < low).count();
  const auto is_inside = [&](Index i) {
    return static_cast<int>(values[i] >= low) & static_cast<int>(values[i] <= high);
  };
  Vector inside = select_rows(values, rows_where(0, n, is_inside));
  return rank >= below && rank - below < inside.size() ? of_rank(inside, rank - below)
                                                       : of_rank(values, rank);
}

double median(Vector values) { return quantile(std::move(values), 0.5); }

double typical_size(const VectorView& values) {
  Vector sizes = values.cwiseAbs();
  const Index count = std::remove(sizes.data(), sizes.data() + sizes.size(), 0.0) - sizes.data();
  sizes.conservativeResize(count);
  return count == 0 ? 0 : median(std::move(sizes));
}

Rows order_by(const VectorView& first, const std::function<double(Index)>& second) {
  constexpr Index kLeastForRadix = 1000;
  std::vector<Keyed> keyed(first.size());
  for (Index i = 0; i < first.size(); ++i)
    keyed[i] = {first.size() < kLeastForRadix ? 0 : leading_bits(first[i]),
                static_cast<std::uint32_t>(i)};
  if (first.size() >= kLeastForRadix) radix_sort(keyed);
  Rows rows(keyed.size());
  for (std::size_t k = 0; k < rows.size(); ++k) rows[k] = keyed[k].row;
  struct Tied {
    double first;
    double second;
    Index row;
  };
  std::vector<Tied> tied;
  for (Index from = 0, to = 0; from < first.size(); from = to) {
    while (to < first.size() && keyed[to].key == keyed[from].key) ++to;
    if (to - from == 1) continue;
    tied.resize(to - from);
    for (Index k = from; k < to; ++k) tied[k - from] = {first[rows[k]], second(rows[k]), rows[k]};
    std::sort(tied.begin(), tied.end(), [](const Tied& a, const Tied& b) {
      return a.first != b.first ? a.first < b.first : a.second < b.second;
    });
    for (Index k = from; k < to; ++k) rows[k] = tied[k - from].row;
  }
  return rows;
}

Vector weighted_quantiles(const Vector& values, const Vector& mass, const Vector& shares) {
  constexpr double kRounding = 1e-12;
  const Rows order = order_by(values, [&](Index row) { return mass[row]; });
  const double total = mass.sum();
  Vector quantiles = Vector::Zero(shares.size());
  for (const double side : {-kRounding, kRounding}) {
    std::size_t k = 0;
    double below = mass[order[0]];
    for (Index j = 0; j < shares.size(); ++j) {
      while (below < (shares[j] + side) * total && k + 1 < order.size()) below += mass[order[++k]];
      quantiles[j] += values[order[k]] / 2;
    }
  }
  return quantiles;
}

void sort_rows(Rows& rows, const std::function<bool(Index, Index)>& less) {
  std::stable_sort(rows.begin(), rows.end(), [&](Index a, Index b) { return less(a, b); });
}

}  // namespace owl

#include "order.h"

#include <array>
#include <cstring>

namespace owl {
namespace {

struct Keyed {
  std::uint32_t key;
  Index row;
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
  constexpr std::uint32_t kMask = (1U << kBits) - 1;
  std::vector<Keyed> sorted(items.size());
  for (int shift = 0; shift < 32; shift += kBits) {
    std::array<Index, kMask + 2> places{};
    for (const Keyed& own : items) ++places[((own.key >> shift) & kMask) + 1];
    std::partial_sum(places.begin(), places.end(), places.begin());
    for (const Keyed& own : items) sorted[places[(own.key >> shift) & kMask]++] = own;
    items.swap(sorted);
  }
}

}  // namespace

double quantile(Vector values, double share) {
  const auto rank =
      std::min(static_cast<Index>(share * static_cast<double>(values.size())), values.size() - 1);
  std::nth_element(values.data(), values.data() + rank, values.data() + values.size());
  return values[rank];
}

double median(Vector values) { return quantile(std::move(values), 0.5); }

double typical_size(const VectorView& values) {
  Vector sizes = values.cwiseAbs();
  const Index count = std::remove(sizes.data(), sizes.data() + sizes.size(), 0.0) - sizes.data();
  return count == 0 ? 0 : median(sizes.head(count));
}

Rows order_by(const VectorView& first, const VectorView& second) {
  constexpr Index kLeastForRadix = 1000;
  std::vector<Keyed> keyed(first.size());
  for (Index i = 0; i < first.size(); ++i)
    keyed[i] = {first.size() < kLeastForRadix ? 0 : leading_bits(first[i]), i};
  if (first.size() >= kLeastForRadix) radix_sort(keyed);
  Rows rows(keyed.size());
  for (std::size_t k = 0; k < rows.size(); ++k) rows[k] = keyed[k].row;
  for (Index from = 0, to = 0; from < first.size(); from = to) {
    while (to < first.size() && keyed[to].key == keyed[from].key) ++to;
    if (to - from == 1) continue;
    std::sort(rows.begin() + from, rows.begin() + to, [&](Index a, Index b) {
      return first[a] != first[b] ? first[a] < first[b] : second[a] < second[b];
    });
  }
  return rows;
}

Vector weighted_quantiles(const Vector& values, const Vector& mass, const Vector& shares) {
  constexpr double kRounding = 1e-12;
  const Rows order = order_by(values, mass);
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

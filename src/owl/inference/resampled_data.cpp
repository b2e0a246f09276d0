#include "resampled_data.h"

namespace owl {
namespace {

FitData select(const FitData& data, const Rows& rows) {
  FitData selected{data.spec, data.row_entries, {}};
  for (const std::string& name : data.row_entries)
    selected.spec.set(name, data.spec.table(name).select(rows));
  for (const Grouping& own : data.groupings)
    selected.groupings.push_back({own.select(rows), own.z.select(rows), own.terms});
  return selected;
}

bool lies_within(const Factor& factor, const Rows& units) {
  Rows owners(factor.levels, -1);
  for (Index i = 0; i < factor.groups.size(); ++i) {
    Index& owner = owners[factor.groups[i]];
    if (owner >= 0 && owner != units[i]) return false;
    owner = units[i];
  }
  return true;
}

// In order of appearance. `copies` is each row's, from 0 to `most` - 1, or empty.
void renumber(Factor& factor, const Rows& copies, Index most) {
  std::vector<int> numbers(factor.levels * most, -1);
  int count = 0;
  for (Index i = 0; i < factor.groups.size(); ++i) {
    int& number = numbers[factor.groups[i] * most + (copies.empty() ? 0 : copies[i])];
    if (number < 0) number = count++;
    factor.groups[i] = number;
  }
  factor.levels = count;
}

}  // namespace

FitData with_counts_as_mass(const FitData& data, const Rows& units, const Vector& counts) {
  Vector mass = select_rows(counts, units);
  if (data.spec.has("mass")) mass.array() *= data.spec.table("mass").column().array();
  Rows rows;
  for (Index i = 0; i < mass.size(); ++i) {
    if (mass[i] > 0) rows.push_back(i);
  }
  FitData selected = select(data, rows);
  selected.spec.set("mass", Table(select_rows(mass, rows)));
  return selected;
}

FitData with_repeated_rows(const FitData& data, const Rows& units, const Vector& counts) {
  Rows rows;
  Rows copies;
  for (std::size_t i = 0; i < units.size(); ++i) {
    for (Index copy = 0; copy < static_cast<Index>(counts[units[i]]); ++copy) {
      rows.push_back(static_cast<Index>(i));
      copies.push_back(copy);
    }
  }
  FitData selected = select(data, rows);
  for (std::size_t k = 0; k < data.groupings.size(); ++k) {
    renumber(selected.groupings[k], lies_within(data.groupings[k], units) ? copies : Rows(),
             static_cast<Index>(counts.maxCoeff()));
  }
  return selected;
}

}  // namespace owl

#ifndef OWL_RULE_POOLED_ROWS_H
#define OWL_RULE_POOLED_ROWS_H

#include "auto.h"

namespace owl {

// Most rows of large data lie far within the cut, and keep all their weight. With those pooled, as
// by Model::pooled(), the rule has the same fixed point at a fraction of the cost.
class PooledRows {
 public:
  // Pools nothing.
  PooledRows() = default;

  // Pools the rows that are near at `theta` and `state`, if the data are large and the model can.
  PooledRows(Model& model, Reference& reference, const Vector& theta, const RuleState& state,
             const Context& context);

  // As owl::alternate(). If a pooled row turns out to reach the cut, it goes on with all rows.
  Solution alternate(Model& model, AutoRule& rule, const Vector& theta, const Stopping& stopping,
                     const Context& context) const;

 private:
  Rows kept_;
  std::unique_ptr<Model> model_;  // or null
};

}  // namespace owl

#endif

#ifndef OWL_RULE_JUDGE_H
#define OWL_RULE_JUDGE_H

#include "../fit/search.h"
#include "trust.h"

namespace owl {

// With theta, all that it takes to weigh any row.
struct Verdict {
  double cut = kFirstCut;
  Vector spread;  // the judge's own parameters, on scales like that of a logarithm
};

// A point from which the rule may be followed.
struct Opening {
  double radius;  // of the search that found it
  Vector theta;
  Verdict verdict;
  int times_found = 0;  // as in Exploration
};

// Sums over rows, with their trust as w. Those of several blocks add up.
struct TrustSums {
  double rows = 0;
  double trust = 0;
  double background = 0;  // of (1 - w) / z^2
  double entropy = 0;     // of w (log w - loglik)
  double first = 0;       // these three are the judge's own
  double second = 0;
  double third = 0;

  double lost_share() const { return (rows - trust) / rows; }
};

struct RuleSettings {
  SearchSettings search;
  double max_eps = 0;
};

// Says how surprising each row of a model is. A fit that may drop rows is too
// narrow, and a model may be, so a judge has a spread of its own. Whatever takes
// `loglik` follows the model's loglik(theta, loglik).
class Judge {
 public:
  explicit Judge(Model& model) : model_(model) {}
  virtual ~Judge() = default;

  // The squared surprises.
  virtual Vector surprises(const Vector& theta, const Vector& loglik, const Verdict& verdict) = 0;

  // Whether clean rows are surprising in both tails, or only in the upper one.
  virtual int tails() const { return 2; }

  // Fills the judge's own sums, from the trust times the rows' mass. Follows surprises().
  virtual void add_sums(const Vector& /*surprises*/, const Vector& /*trust*/,
                        const Vector& /*spread*/, TrustSums& /*sums*/) const {}

  // The spread that the trusted rows show, allowing for what the cut takes from clean ones.
  virtual Vector next_spread(const Verdict& verdict, const TrustSums& sums) const = 0;

  // Where the rule may start. By default, from a search at each of radii().
  virtual std::vector<Opening> openings(const RuleSettings& settings, const Context& context);

  // Where it may start instead, now that the best of those has lost the share `eps`.
  virtual std::vector<Opening> reopenings(const Opening& /*best*/, double /*eps*/,
                                          const RuleSettings& /*settings*/,
                                          const Context& /*context*/) {
    return {};
  }

  // The spread under which a fit with the given trust is first judged.
  virtual Vector first_spread(const Vector& theta, const Vector& trust) = 0;

  // How far openings are followed before they are compared.
  virtual Stopping rough() const { return kRough; }

  // Compares the ends of several openings; higher is better. Follows the model's fit().
  virtual double merit(const Vector& /*theta*/, const Verdict& /*verdict*/,
                       const Vector& /*trust*/) {
    return 0;
  }

  // Whether openings() needs all rows, and settles the cut for good.
  virtual bool settles_cut() const { return false; }

  // For the sandwich: the slope of each row's log trust over that of its log-likelihood.
  // Nothing if the weights are exactly the contamination neighbourhood's.
  virtual Vector steepness(const Vector& /*theta*/, const Vector& /*spread*/) const { return {}; }

  // Also for the sandwich. The judge's scale follows the model's, but is held back as if
  // by so many more rows; by infinitely many if it does not follow at all.
  virtual double anchor_rows(const Vector& /*spread*/) const { return kInfinity; }

 protected:
  // As shares of the largest radius allowed.
  virtual std::vector<double> radii() const { return {1}; }

  // Adds the end of a search in the contamination neighbourhood, unless it fails.
  void add_opening(SearchSettings settings, std::vector<Opening>& found, const Context& context);

  // The mean log-likelihood when the lost share of the rows comes from a background.
  double merit_with_background(const Vector& loglik, const Vector& background,
                               const Vector& trust) const;

  Model& model_;
};

}  // namespace owl

#endif

#ifndef OWL_FIT_MODEL_H
#define OWL_FIT_MODEL_H

#include <memory>

#include "../family/derivatives.h"
#include "../numeric/parallel.h"
#include "../numeric/row_mass.h"
#include "fitted_rows.h"

namespace owl {

class Reference;

struct Stopping {
  int max_iterations = 1000;
  double tolerance = 1e-9;
  double least_gain = -kInfinity;  // a step that lowers okl by less than this is the last
};

// Enough to tell which local minimum a run will reach.
constexpr Stopping kRough{100, 1e-4};

// How widely to look for the global minimum.
struct SearchPlan {
  int starts = 0;              // besides start 0
  int screening_steps = 2;     // given to every start
  int finalists = 10;          // starts run to convergence
  Index screening_rows = 500;  // larger data are screened on a sample this size
  Stopping rough = kRough;     // for the finalists
  // If above 0, the best runs go on by moves(), and the starts are drawn up to so many
  // times, until two lead to the best optimum.
  int rounds = 0;
};

// A likelihood bound to its data, with the parameters as one flat vector. An
// instance may cache between calls and serves one thread at a time.
class Model {
 public:
  explicit Model(RowMass mass) : mass_(std::move(mass)) {}
  virtual ~Model() = default;

  Index rows() const { return mass_.rows(); }
  const RowMass& mass() const { return mass_; }

  // A model that keeps this and start() as they are is only run from given starts.
  virtual SearchPlan plan(double /*eps*/) const { return {}; }

  // A copy for another thread that shares the data. A model that returns null
  // is only ever called on the caller's thread.
  virtual std::unique_ptr<Model> clone() const { return nullptr; }

  // The same model on the given rows, each of mass 1, and any more that it needs to
  // stay identified. A model that returns null is screened on all rows.
  virtual std::unique_ptr<Model> subset(const Rows& /*rows*/) const { return nullptr; }

  // As subset(), but the sorted rows keep their mass.
  virtual std::unique_ptr<Model> restricted(const Rows& /*rows*/) const { return nullptr; }

  // Whether the model has sufficient statistics, and so pooled().
  virtual bool can_pool() const { return false; }

  // The `kept` rows with their mass, and then a few typical rows which stand for all the others:
  // at any theta they have the same total log-likelihood. Null if that fails. Follows
  // loglik(theta).
  virtual std::unique_ptr<Model> pooled(const Rows& /*kept*/, const Vector& /*theta*/,
                                        const Context& /*context*/) {
    return nullptr;
  }

  // The columns in which a row may be far, as in design/far_rows.h. Null if there are none.
  virtual const Table* columns() const { return nullptr; }

  // Start number `index` for the radius `eps`, or an empty vector if it fails. Start 0 aims at the
  // plain maximum-likelihood estimate.
  virtual Vector start(int /*index*/, double /*eps*/, Random& /*random*/,
                       const Context& /*context*/) {
    return {};
  }

  // Where start 0 would lead with these weights, which are times the mass. Nothing unless the
  // weighted likelihood often has several maxima, of which that one is the usual estimate.
  virtual Vector restart(const Vector& /*weights*/, const Context& /*context*/) { return {}; }

  // The length of theta. The search needs it only of a model that has moves().
  virtual Index size() const { return 0; }

  // Starts that are one large step from `theta`, which may belong to a model of the next size
  // up or down. Some may be empty.
  virtual std::vector<Vector> moves(const Vector& /*theta*/, double /*eps*/, Random& /*random*/,
                                    const Context& /*context*/) {
    return {};
  }

  // Fills `out`, which has rows() entries. -Inf is allowed; NaN and +Inf are not.
  virtual void loglik(const Vector& theta, Vector& out, const Context& context) = 0;

  // What a prior on the theta of the last loglik() adds to okl. fit() then allows for it.
  virtual double penalty() const { return 0; }

  // Moves `theta` so that the weighted log-likelihood does not fall: to its
  // maximum, or by one EM or Newton step. The weights may have any sum. Always
  // follows loglik(theta).
  virtual Status fit(const Vector& weights, Vector& theta, const Context& context) = 0;

  // As fit(), with the weights times the rows' mass.
  Status refit(const Vector& weights, Vector& theta, const Context& context) {
    Vector buffer;
    return fit(mass_.times(weights, buffer), theta, context);
  }

  // Whether the last loglik() owes its low okl to a flaw of the objective, such as a
  // mixture component on a few rows. Such a run wins only if all runs are so.
  virtual bool spurious(double /*eps*/) const { return false; }

  // A change in theta, mapped linearly so that its length is about its size in
  // one row's Fisher information at the last fit(). Overriding this turns on
  // extrapolation, so loglik() must then accept any theta, if only by giving -Inf.
  virtual Vector standardise(const Vector& /*change*/) const { return {}; }

  // Whether an extrapolation may add this to theta. One can be short in standardise() and yet end
  // far away, along a direction in which the likelihood is flat.
  virtual bool allows(const Vector& /*change*/) const { return true; }

  // The distribution with which AutoRule compares the rows. It refers to this model. Null if the
  // model takes another rule.
  virtual std::shared_ptr<Reference> reference() { return nullptr; }

  // The rest describe the rows under theta, and follow loglik(theta). A model
  // returns nothing for those that do not apply to it.

  // Squared residuals in units of the fitted scale: deviances, or Mahalanobis distances.
  virtual Vector squares(const Vector& /*theta*/, const Vector& /*loglik*/) const { return {}; }

  virtual Derivatives derivatives(const Vector& /*theta*/) const { return {}; }

  // Of a regression.
  virtual FittedRows fitted_rows(const Vector& /*theta*/) const { return {}; }

  // The most probable component, from 0, and a column of probabilities for each.
  virtual Eigen::VectorXi labels() const { return {}; }
  virtual Matrix memberships() const { return {}; }

  // Set by the maker of a regression. A clone or a subset need not have it.
  std::optional<GivenRows> given;

 private:
  RowMass mass_;
};

}  // namespace owl

#endif

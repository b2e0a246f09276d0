#include "factory.h"

#include "likelihoods/beta.h"
#include "likelihoods/binomial.h"
#include "likelihoods/gamma.h"
#include "likelihoods/geometric.h"
#include "likelihoods/negbin.h"
#include "likelihoods/normal.h"
#include "likelihoods/poisson.h"
#include "likelihoods/quasi.h"
#include "likelihoods/weibull.h"
#include "models/linear.h"
#include "models/mixture.h"

namespace owl {

std::unique_ptr<Model> make_model(const Spec& spec) {
  static const std::map<std::string, std::unique_ptr<Model> (*)(const Spec&)> makers{
      {"beta distribution", make_distribution<Beta>},
      {"binomial distribution", make_distribution<Binomial>},
      {"binomial regression", make_glm<BinomialFamily, BinomialModel>},
      {"exponential distribution", make_distribution<Exponential>},
      {"gamma distribution", make_distribution<Gamma>},
      {"gamma regression", make_glm<GammaFamily>},
      {"gaussian regression", make_glm<GaussianFamily>},
      {"geometric distribution", make_distribution<Geometric>},
      {"linear regression", make_linear},
      {"lognormal distribution", make_distribution<Lognormal>},
      {"mixture", make_mixture},
      {"negative binomial distribution", make_distribution<NegativeBinomial>},
      {"negbin regression", make_glm<NegativeBinomialFamily>},
      {"normal distribution", make_distribution<Normal>},
      {"poisson distribution", make_distribution<Poisson>},
      {"poisson regression", make_glm<PoissonFamily>},
      {"quasibinomial regression", make_glm<QuasiBinomialFamily, BinomialModel>},
      {"quasipoisson regression", make_glm<QuasiPoissonFamily>},
      {"weibull distribution", make_distribution<Weibull>},
  };
  return makers.at(spec.word("model"))(spec);
}

std::shared_ptr<const Family> make_absorbing_family(const Spec& spec) {
  if (spec.word("family") == "gaussian") return std::make_shared<const GaussianFamily>(spec);
  if (spec.word("family") == "poisson") return std::make_shared<const PoissonFamily>(spec);
  return std::make_shared<const QuasiPoissonFamily>(spec);
}

}  // namespace owl

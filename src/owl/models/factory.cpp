#include "factory.h"

#include "binomial.h"
#include "distribution.h"
#include "linear.h"

namespace owl {

std::unique_ptr<Model> make_model(const Spec& spec) {
  const std::string& name = spec.word("model");
  if (name == "linear regression") return make_linear(spec);
  if (Registry<Distribution>::has(name)) {
    return make_distribution_model(spec, Registry<Distribution>::make(name, spec));
  }
  if (!Registry<Family>::has(name)) return Registry<Model>::make(name, spec);
  const std::shared_ptr<const Family> family = Registry<Family>::make(name, spec);
  if (family->response() == Response::kProportions) {
    return std::make_unique<BinomialModel>(glm_data(spec), family);
  }
  return std::make_unique<GlmModel>(glm_data(spec), family);
}

}  // namespace owl

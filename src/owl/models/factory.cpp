#include "factory.h"

#include "dense.h"
#include "distribution.h"

namespace owl {

std::unique_ptr<Model> make_model(const Spec& spec) {
  const std::string& name = spec.word("model");
  if (Registry<Distribution>::has(name)) {
    return make_distribution_model(spec, Registry<Distribution>::make(name, spec));
  }
  if (!Registry<Family>::has(name)) return Registry<Model>::make(name, spec);
  const std::shared_ptr<const Family> family = Registry<Family>::make(name, spec);
  auto model = std::make_unique<DenseRegression>(
      RegressionData::from(spec), family,
      std::make_unique<DenseDesign>(DenseDesign::model_matrices(spec, family->predictors())));
  model->given.emplace(spec);
  return model;
}

}  // namespace owl

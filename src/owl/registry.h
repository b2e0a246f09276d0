#ifndef OWL_REGISTRY_H
#define OWL_REGISTRY_H

#include "spec.h"

namespace owl {

// The kinds of `Base`, by the names that R gives them. Each adds itself from its own file:
//
//   const bool kPoissonFamily = Registry<Family>::add<PoissonFamily>("poisson regression");
template <class Base>
class Registry {
 public:
  using Maker = std::unique_ptr<Base> (*)(const Spec&);

  static bool add(const char* name, Maker maker) { return makers().emplace(name, maker).second; }

  // `Kind` is constructed from nothing if it can be, and else from the spec.
  template <class Kind>
  static bool add(const char* name) {
    return add(name, []([[maybe_unused]] const Spec& spec) -> std::unique_ptr<Base> {
      if constexpr (std::is_default_constructible_v<Kind>) {
        return std::make_unique<Kind>();
      } else {
        return std::make_unique<Kind>(spec);
      }
    });
  }

  static bool has(const std::string& name) { return makers().count(name) > 0; }

  static std::unique_ptr<Base> make(const std::string& name, const Spec& spec) {
    if (!has(name)) throw std::invalid_argument("The core has no " + name + ".");
    return makers().at(name)(spec);
  }

 private:
  static std::map<std::string, Maker>& makers() {
    static std::map<std::string, Maker> all;
    return all;
  }
};

}  // namespace owl

#endif

#ifndef OWL_SPEC_H
#define OWL_SPEC_H

#include <algorithm>
#include <map>
#include <stdexcept>
#include <string>

#include "table.h"

namespace owl {

// The named data and settings from which a model is made. Asking for an entry
// that is not there throws.
class Spec {
 public:
  void set(const std::string& name, const Table& values) { tables_.insert_or_assign(name, values); }
  void set(const std::string& name, double number) {
    set(name, Table(Matrix::Constant(1, 1, number)));
  }
  void set(const std::string& name, const std::string& word) { words_[name] = word; }

  bool has(const std::string& name) const { return tables_.count(name) + words_.count(name) > 0; }
  const Table& table(const std::string& name) const { return find(tables_, name); }
  const std::string& word(const std::string& name) const { return find(words_, name); }
  double number(const std::string& name) const { return table(name).column()[0]; }
  double number(const std::string& name, double fallback) const {
    return has(name) ? number(name) : fallback;
  }

  // The position of a word among `choices`, as an enumeration in the same order.
  template <class Enum>
  Enum choice(const std::string& name, std::initializer_list<const char*> choices) const {
    const auto* const found = std::find(choices.begin(), choices.end(), word(name));
    if (found == choices.end()) throw std::invalid_argument("The core has no such " + name + ".");
    return static_cast<Enum>(found - choices.begin());
  }

 private:
  template <class Value>
  static const Value& find(const std::map<std::string, Value>& entries, const std::string& name) {
    const auto found = entries.find(name);
    if (found == entries.end()) throw std::invalid_argument("The core needs " + name + ".");
    return found->second;
  }

  std::map<std::string, Table> tables_;
  std::map<std::string, std::string> words_;
};

}  // namespace owl

#endif

#include "spec.h"

namespace owl {
namespace {

template <class Value>
const Value& find_entry(const std::map<std::string, Value>& entries, const std::string& name) {
  const auto found = entries.find(name);
  if (found == entries.end()) throw std::invalid_argument("The core needs " + name + ".");
  return found->second;
}

}  // namespace

void Spec::set(const std::string& name, const Table& values) {
  tables_.insert_or_assign(name, values);
}
void Spec::set(const std::string& name, double number) {
  set(name, Table(Matrix::Constant(1, 1, number)));
}
void Spec::set(const std::string& name, const std::string& word) { words_[name] = word; }

bool Spec::has(const std::string& name) const {
  return tables_.count(name) + words_.count(name) > 0;
}
const Table& Spec::table(const std::string& name) const { return find_entry(tables_, name); }
const std::string& Spec::word(const std::string& name) const { return find_entry(words_, name); }

Index Spec::position(const std::string& name, std::initializer_list<const char*> choices) const {
  const auto* const found = std::find(choices.begin(), choices.end(), word(name));
  if (found == choices.end()) throw std::invalid_argument("The core has no such " + name + ".");
  return found - choices.begin();
}

}  // namespace owl

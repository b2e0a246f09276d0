#ifndef OWL_SPEC_H
#define OWL_SPEC_H

#include <map>
#include <stdexcept>
#include <string>

#include "table.h"

namespace owl {

// The named data and settings from which a model is made. Asking for an entry
// that is not there throws.
class Spec {
 public:
  void set(const std::string& name, const Table& values);
  void set(const std::string& name, double number);
  void set(const std::string& name, const std::string& word);

  bool has(const std::string& name) const;
  const Table& table(const std::string& name) const;
  const std::string& word(const std::string& name) const;
  double number(const std::string& name) const { return table(name).column()[0]; }
  double number(const std::string& name, double fallback) const {
    return has(name) ? number(name) : fallback;
  }

  // The position of a word among `choices`, as an enumeration in the same order.
  template <class Enum>
  Enum choice(const std::string& name, std::initializer_list<const char*> choices) const {
    return static_cast<Enum>(position(name, choices));
  }

 private:
  Index position(const std::string& name, std::initializer_list<const char*> choices) const;

  std::map<std::string, Table> tables_;
  std::map<std::string, std::string> words_;
};

}  // namespace owl

#endif

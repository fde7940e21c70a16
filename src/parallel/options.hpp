#pragma once

#include <string>
#include <vector>

// What the user has put in PETSc's options database.
namespace backheat {

bool has_option(const std::string& name);
bool has_option_starting(const std::string& prefix);

/// Options that hold while it lives, except those that the user has set.
class DefaultOptions {
 public:
  DefaultOptions() = default;
  DefaultOptions(const DefaultOptions&) = delete;
  DefaultOptions& operator=(const DefaultOptions&) = delete;
  ~DefaultOptions();

  void set(const std::string& name, const std::string& value);

 private:
  std::vector<std::string> names_;
};

}  // namespace backheat

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "parallel/log.hpp"

// What the user has put in PETSc's options database. Asking does not count as using an option.
namespace backheat {

bool has_option(const std::string& name);
bool has_option_starting(const std::string& prefix);
/// Whether such an option changes what is computed. A monitor or a view does not.
bool has_steering_option(const std::string& prefix);
/// The word after an option. This does count as using it.
std::optional<std::string> option_text(const std::string& name);

/// Warns of the options that nothing has used so far.
void warn_of_unused_options(Log& log);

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

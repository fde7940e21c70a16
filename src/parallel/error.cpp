#include "parallel/error.hpp"

namespace backheat {

std::string Origin::describe(const std::string& message) const {
  std::string text = file;
  if (line > 0) text += ":" + std::to_string(line);
  if (!text.empty()) text += ": ";
  if (!key.empty()) text += key + ": ";
  return text + message;
}

void Origin::fail(const std::string& message) const { throw InputError(describe(message)); }

}  // namespace backheat

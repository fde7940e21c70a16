#include <algorithm>
#include <array>

#include "inverse/methods/method.hpp"
#include "inverse/methods/tao/library_methods.hpp"
#include "parallel/options.hpp"

namespace backheat {

// NOLINTBEGIN(bugprone-macro-parentheses)
#define BACKHEAT_METHOD(name) extern const Method name;
#include "inverse/method_list.inc"
#undef BACKHEAT_METHOD

std::span<const Method* const> registered_methods() {
  static constexpr std::array all{
#define BACKHEAT_METHOD(name) &name,
#include "inverse/method_list.inc"
#undef BACKHEAT_METHOD
  };
  return all;
}
// NOLINTEND(bugprone-macro-parentheses)

Method choose_method(const InverseSection& settings) {
  const auto all = registered_methods();
  const auto named = std::ranges::find(all, settings.method, &Method::name);
  const Method& method = named != all.end() ? **named : gauss_newton_method;
  if (method.tao_type == nullptr) return method;
  const std::string type = option_text("-tao_type").value_or(method.tao_type);
  if (type == method.tao_type) return method;
  return type == gauss_newton_method.tao_type ? gauss_newton_method : library_method(type);
}

}  // namespace backheat

#pragma once

#include <span>
#include <string_view>

#include "case/sections.hpp"

namespace backheat {

struct Optimiser;

/// An inverse method. A source file in this folder, or below it, registers one by defining
///   extern const Method NAME_method{...};
/// at the start of a line. The build collects those lines.
struct Method {
  std::string_view name;  ///< its value of inverse.method
  void (*run)(Optimiser&) = nullptr;
  const char* tao_type = nullptr;  ///< if TAO runs it, in which case -tao_type can replace it
  bool is_penalised = false;    ///< it takes a penalty, and seeks the logarithms of positive values
  bool is_dense = false;        ///< it forms the whole sensitivity matrix
  bool takes_any_rule = false;  ///< for the weight, and the robust loss
  int most_iterations = 2000;   ///< unless the case says
};

std::span<const Method* const> registered_methods();
/// The one that the settings name, or that -tao_type puts in its place. Throws InputError for a
/// type that cannot solve the problem.
Method choose_method(const InverseSection& settings);

}  // namespace backheat

#pragma once

#include <span>
#include <vector>

#include "algebra/triplets.hpp"
#include "case/case.hpp"
#include "model/unknowns.hpp"

namespace backheat {

/// A function whose symbols are read from the local values of the unknowns, with its exact
/// derivatives in them.
class BoundFunction {
 public:
  /// Any symbols stay at their nominal values.
  BoundFunction(Function function = 0.0)  // NOLINT(google-explicit-constructor)
      : function_(std::move(function)) {}
  /// Each symbol is the part of the unknowns with its path, and with `group` if there is one.
  BoundFunction(Function function, const Unknowns& unknowns, const std::string& group = "");

  const Function& function() const { return function_; }
  /// The local values that it depends on.
  const std::vector<std::size_t>& slots() const { return slots_; }
  bool is_known() const { return slots_.empty(); }

  /// As Function::evaluate.
  void evaluate(Arguments at, std::span<const double> values, std::span<double> results,
                std::span<double> slopes = {}) const;
  /// The derivative in the local value slots()[k].
  void differentiate(std::size_t k, Arguments at, std::span<const double> values,
                     std::span<double> derivative) const;

  // For a function of its symbols alone.
  double at(std::span<const double> values) const;
  /// Adds `factor` times its derivatives to a row, with a column for each local value.
  void add_slopes(std::span<const double> values, std::size_t row, double factor,
                  Triplets& slopes) const;

 private:
  Function function_;
  std::vector<std::size_t> slots_;
  Vector bases_;  // an uncertain input's slot holds its departure from the stated value
  mutable Vector symbols_;
  mutable Vector results_;
};

/// Adds the parameters that are unknown or uncertain, before any formula is bound. Collective.
void add_parameters(const Case& setup, Unknowns& unknowns);

/// A value that is one number: known, a formula of parameters, or one of the unknowns, which this
/// adds. Collective.
BoundFunction bind_scalar(const Value& value, Unknowns& unknowns,
                          const GroupInstance& instance = {});

}  // namespace backheat

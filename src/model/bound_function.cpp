#include "model/bound_function.hpp"

namespace backheat {

BoundFunction::BoundFunction(Function function, const Unknowns& unknowns, const std::string& group)
    : function_(std::move(function)) {
  for (const Symbol& symbol : function_.symbols()) {
    const UnknownPart* part = unknowns.find(symbol.path, group);
    if (part == nullptr)
      throw Error("a formula depends on " + symbol.path + ", which has no value");
    slots_.push_back(part->local_offset);
    bases_.push_back(part->is_uncertain_input() ? symbol.nominal : 0.0);
  }
}

void BoundFunction::evaluate(Arguments at, std::span<const double> values,
                             std::span<double> results, std::span<double> slopes) const {
  if (!slots_.empty()) {
    symbols_ = bases_;
    for (std::size_t k = 0; k < slots_.size(); ++k) symbols_[k] += values[slots_[k]];
    at.symbols = symbols_.data();
  }
  function_.evaluate(at, results, slopes);
}

void BoundFunction::differentiate(std::size_t k, Arguments at, std::span<const double> values,
                                  std::span<double> derivative) const {
  at.by_symbol = static_cast<int>(k);
  results_.resize(at.count);
  evaluate(at, values, results_, derivative);
}

double BoundFunction::at(std::span<const double> values) const {
  double result = 0.0;
  evaluate({1}, values, {&result, 1});
  return result;
}

void BoundFunction::add_slopes(std::span<const double> values, std::size_t row, double factor,
                               Triplets& slopes) const {
  for (std::size_t k = 0; k < slots_.size(); ++k) {
    double slope = 0.0;
    differentiate(k, {1}, values, {&slope, 1});
    slopes.add(row, slots_[k], factor * slope);
  }
}

void add_parameters(const Case& setup, Unknowns& unknowns) {
  for (const Value& parameter : setup.parameters) bind_scalar(parameter, unknowns);
}

BoundFunction bind_scalar(const Value& value, Unknowns& unknowns, const GroupInstance& instance) {
  const Value own = value.for_instance(instance);
  if (!own.is_free()) return {own.function, unknowns};
  const std::string group = instance.groups.empty() ? "" : instance.groups[instance.index];
  unknowns.add({.value = own, .group = group, .parameter_cells = {{instance.centroid}}});
  return {Function::of_symbol({own.origin.key, own.function.at()}, own.profile.at()), unknowns,
          group};
}

}  // namespace backheat

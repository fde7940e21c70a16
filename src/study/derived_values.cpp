#include "study/derived_values.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

// A symbol is a parameter among the unknowns, or else a sensor.
template <class Reading>
Vector symbol_values(const Function& function, const Unknowns& unknowns, const Vector& local,
                     const Reading& reading_of) {
  Vector numbers;
  for (const Symbol& symbol : function.symbols()) {
    const UnknownPart* part = unknowns.find(symbol.path);
    numbers.push_back(part == nullptr ? reading_of(symbol.path)
                                      : local[part->local_offset] +
                                            (part->is_uncertain_input() ? symbol.nominal : 0.0));
  }
  return numbers;
}

// The last readings, in the first experiment, of the sensors that derived values name.
struct NamedReadings {
  NamedReadings(const Case& setup, Backend& backend, const Vector& owned) {
    Model& model = backend.model();
    const Communicator comm = model.comm();
    Data planned{.sensors = model.data().sensors};
    const double end = setup.time ? setup.time->end : 0.0;
    for (std::size_t k = 0; k < setup.sensors.size(); ++k) {
      const std::string& path = setup.sensors[k].origin.key;
      if (std::ranges::none_of(setup.derived, [&](const DerivedValue& derived) {
            return std::ranges::count(derived.function.symbols(), path, &Symbol::path) > 0;
          })) {
        continue;
      }
      planned.samples.push_back({k, end, comm.is_root() ? paths.size() : 0, {0}});
      paths.push_back(path);
    }
    if (paths.empty()) return;
    planned.total_count = std::ssize(paths);
    planned.values.resize(comm.is_root() ? paths.size() : 0);
    const Matrix units = Matrix::identity(paths.size()).some_rows(0, planned.values.size());
    Data data = backend.exchange_data(std::move(planned));
    try {
      values = model.predict(owned);
      gradients = model.apply_transpose(units);
    } catch (const Error&) {
      backend.exchange_data(std::move(data));
      throw;
    }
    comm.broadcast(values);
    backend.exchange_data(std::move(data));
    model.predict(owned);
  }

  std::size_t index_of(const std::string& path) const {
    return std::ranges::find(paths, path) - paths.begin();
  }

  std::vector<std::string> paths;
  Vector values;
  Matrix gradients;
};

}  // namespace

Matrix derived_gradients(const Case& setup, Backend& backend, const Vector& values) {
  const Unknowns& unknowns = backend.model().unknowns();
  Matrix gradients(unknowns.owned_size(), setup.derived.size());
  if (setup.derived.empty()) return gradients;
  const NamedReadings readings(setup, backend, values);
  const Vector local = unknowns.to_local(values);
  for (std::size_t j = 0; j < gradients.columns(); ++j) {
    const Function& function = experiments_of(setup).front().derived[j].function;
    const Vector numbers = symbol_values(function, unknowns, local, [&](const std::string& path) {
      return readings.values.at(readings.index_of(path));
    });
    for (int k = 0; k < std::ssize(numbers); ++k) {
      double value = 0.0;
      double slope = 0.0;
      function.evaluate({.count = 1, .symbols = numbers.data(), .by_symbol = k}, {&value, 1},
                        {&slope, 1});
      const std::string& path = function.symbols()[k].path;
      if (const UnknownPart* part = unknowns.find(path); part == nullptr) {
        add_scaled(gradients.column(j), slope, readings.gradients.column(readings.index_of(path)));
      } else if (part->owned_count > 0) {
        gradients(part->owned_offset, j) += slope;
      }
    }
  }
  return gradients;
}

void add_derived(const Case& setup, const Unknowns& unknowns, const Vector& values,
                 const std::vector<ErrorBar>& bars, Results& results, Log& log) {
  const Vector local = unknowns.to_local(values);
  results.derived.clear();
  for (const DerivedValue& derived : experiments_of(setup).front().derived) {
    const Vector numbers =
        symbol_values(derived.function, unknowns, local, [&](const std::string& path) {
          return std::ranges::find(results.sensors, path.substr(path.find('.') + 1),
                                   &Readings::name)
              ->values.front();
        });
    DerivedResult result{derived.name, derived.unit};
    derived.function.evaluate({.count = 1, .symbols = numbers.data()}, {&result.value, 1});
    if (!bars.empty()) result.bar = bars[results.derived.size()];
    if (!std::isfinite(result.value))
      log.warn(derived.origin.describe("this is not a finite number."));
    results.derived.push_back(result);
  }
}

}  // namespace backheat

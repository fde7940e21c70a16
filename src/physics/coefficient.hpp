#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "case/value.hpp"
#include "fem/batch.hpp"
#include "model/bound_function.hpp"
#include "physics/state.hpp"

namespace backheat {

/// Points in a few elements of one block. Point i lies in element `first + i % width`.
struct Points {
  Arguments at;
  int block = -1;
  std::size_t first = 0;
  int width = 1;
  int count = 1;  ///< elements; the lanes beyond repeat the last

  std::size_t element(int lane) const { return first + std::min(lane, count - 1); }
};

/// The points of a batch, at the given temperatures.
Points points_of(const Batch& batch, double time, const double* temperature);

/// A value of the case on one region: scale * (known + profile * amplitude). The amplitude is an
/// unknown, interpolated between its knots, or the output of a controller. Both `known` and
/// `profile` may be formulas of parameters.
class Coefficient {
 public:
  explicit Coefficient(Value known, double scale = 1.0);
  Coefficient(Value value, const UnknownPart& part, double scale = 1.0);
  static Coefficient controlled(Value value, std::size_t slot, double scale = 1.0);
  static Coefficient constant(double number);
  /// A number that follows the local values, and is the same everywhere.
  Coefficient(Value value, BoundFunction number, double scale);

  /// Makes its formulas follow the parameters that they name, which are at their guesses until
  /// then.
  void bind_parameters(const Unknowns& unknowns);

  const Value& value() const { return value_; }
  bool depends_on(Variable variable) const;
  bool depends_on_position() const;
  /// Whether it is the same at every place that has one temperature.
  bool is_uniform() const;
  /// Whether it depends on unknowns, uncertain inputs or controllers.
  bool has_values() const { return offset_ || !known_.is_known() || !profile_.is_known(); }
  bool is_controlled() const { return !value_.controller.empty(); }
  /// A load that repeats has breakpoints up to this time.
  void set_end(double time) { end_ = time; }
  /// Where it has kinks or jumps along time or temperature, in no order.
  std::vector<double> breakpoints(Variable variable) const;

  /// Fills `values`, and `slopes` with the derivative in temperature unless it is empty.
  void evaluate(const Points& points, const State& state, std::span<double> values,
                std::span<double> slopes = {}) const;
  /// Of a coefficient that is the same everywhere. Any other gives only a typical value, the same
  /// on every rank: that at the origin, of its guess if it has one.
  double at(const State& state, double temperature = 0.0) const;

  /// The same, but of an unknown with several values it is their mean. Collective.
  double typical(const State& state, Communicator comm) const;

  /// Calls `visit` for each knot that matters at the points, with the derivative there in the
  /// local value number `index(points, lane, knot)`. Parameters count as further knots.
  using KnotVisitor = std::function<void(std::size_t knot, std::span<double> derivative)>;
  void for_each_knot(const Points& points, const State& state, const KnotVisitor& visit) const;
  std::size_t index(const Points& points, int lane, std::size_t knot) const;

 private:
  std::size_t amplitude_knots() const;
  void for_each_parameter(const Points& points, const State& state, const KnotVisitor& visit) const;
  /// Adds factors_ * amplitude.
  void add_amplitude(const Points& points, const State& state, std::span<double> values,
                     std::span<double> slopes) const;
  void check(const Points& points, std::span<const double> values, Fault& fault) const;

  Value value_;
  BoundFunction known_;
  BoundFunction profile_;
  double scale_;
  double end_ = 0.0;
  std::optional<std::size_t> offset_;  // of the amplitude among the local values
  const UnknownPart* part_ = nullptr;
  mutable Vector factors_;  // the profile at some points
  mutable Vector factor_slopes_;
};

}  // namespace backheat

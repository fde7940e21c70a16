#include <algorithm>

#include "fem/geometry.hpp"
#include "sensors/kinds.hpp"

namespace backheat {
namespace {

// The integral of the liquid fraction along a line, by the midpoint rule.
class MeltDepth final : public Sensor {
 public:
  MeltDepth(const SensorSection& section, const SensorContext& context)
      : Sensor({&section, false, {}, {}, {0}, {section.line.from}}), comm_(context.mesh.comm) {
    const Mesh& mesh = context.mesh;
    const LineSpec& line = section.line;
    std::vector<Point> points(point_count);
    for (int k = 0; k < point_count; ++k) {
      for (int x = 0; x < 3; ++x) {
        points[k][x] = line.from[x] + (k + 0.5) / point_count * (line.to[x] - line.from[x]);
      }
    }
    spacing_ = distance(line.from, line.to) / point_count;
    std::vector<Location> found = locate(mesh, context.physics.bodies, points);
    for (const std::size_t end : {0, point_count - 1}) {
      if (!comm_.any(std::ranges::count(found, end, &Location::query) > 0)) {
        fail_outside(section, mesh, end == 0 ? line.from : line.to);
      }
    }
    std::ranges::stable_sort(found, {}, &Location::block);
    for (const Location& location : found) {
      const auto& fraction = context.physics.materials[location.block].liquid_fraction;
      if (!fraction) continue;
      if (stretches_.empty() || stretches_.back().fraction != &*fraction) {
        stretches_.push_back({&*fraction});
      }
      Stretch& stretch = stretches_.back();
      add_interpolation(mesh, location, stretch.count++, 1.0, stretch.interpolation);
    }
    if (!comm_.any(!stretches_.empty())) {
      section.origin.fail("its line crosses no material that melts; add `melting` to one");
    }
  }

  Vector read(const State& state, std::span<const double> /*reaction*/) const override {
    double depth = 0.0;
    for (const Stretch& stretch : stretches_) {
      const double* fraction = stretch.fraction->evaluate(points_on(stretch, state), state);
      for (std::size_t i = 0; i < stretch.count; ++i) depth += spacing_ * fraction[i];
    }
    return {comm_.sum(depth)};
  }

  const ReadingDerivatives& derivatives(const State& state) const override {
    derivatives_.temperature.clear();
    derivatives_.values.clear();
    for (const Stretch& stretch : stretches_) {
      const Points points = points_on(stretch, state);
      stretch.fraction->evaluate(points, state, true);
      for (const auto& entry : stretch.interpolation.entries()) {
        derivatives_.temperature.add(
            0, entry.column, spacing_ * stretch.fraction->slopes()[entry.row] * entry.value);
      }
      stretch.fraction->for_each_derivative(
          points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> change) {
            for (const double value : change) {
              derivatives_.values.merge(0, by.index(points, 0, knot), spacing_ * value);
            }
          });
    }
    return derivatives_;
  }

 private:
  // Enough to resolve a melting range that is a thousandth of the line.
  static constexpr int point_count = 8000;

  // The points in one material.
  struct Stretch {
    const Property* fraction;
    std::size_t count = 0;
    Triplets interpolation;
  };

  Points points_on(const Stretch& stretch, const State& state) const {
    temperature_.assign(stretch.count, 0.0);
    stretch.interpolation.apply(state.temperature, temperature_);
    return {{stretch.count, state.time, temperature_.data()}};
  }

  Communicator comm_;
  double spacing_ = 0.0;
  std::vector<Stretch> stretches_;
  mutable Vector temperature_;
  mutable ReadingDerivatives derivatives_;
};

}  // namespace

std::unique_ptr<Sensor> make_melt_depth(const SensorSection& section,
                                        const SensorContext& context) {
  return std::make_unique<MeltDepth>(section, context);
}

}  // namespace backheat

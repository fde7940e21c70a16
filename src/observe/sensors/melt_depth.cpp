#include <algorithm>
#include <cmath>
#include <numbers>

#include "fem/geometry.hpp"
#include "observe/mesh_field.hpp"
#include "observe/sensor.hpp"
#include "observe/sensor_points.hpp"

namespace backheat {
namespace {

// The integral of the liquid fraction along a line, on short segments over which the temperature is
// linear. They are cut where the melting range begins and ends, so the reading and its derivatives
// hold however narrow that is. Every rank integrates the whole line.
class MeltDepth final : public SparseSensor {
 public:
  MeltDepth(const SensorSection& section, MeshField& field)
      : SparseSensor({&section, false, {}, {}, {0}, {section.line.from}}, field.comm()),
        ends_(points_along({section.line.from, section.line.to, segment_count + 1})) {
    Vector blocks(ends_.size(), -1.0);
    for (const Location& location : locate(field.mesh(), field.physics().bodies, ends_)) {
      for (const auto& weight : field.weights_at(location, false)) {
        interpolation_.add(location.query, weight.index, weight.value);
      }
      blocks[location.query] = location.block;
    }
    comm_.max_each(blocks);
    if (blocks.front() < 0.0) field.fail_outside(section, ends_.front());
    if (blocks.back() < 0.0) field.fail_outside(section, ends_.back());
    for (std::size_t k = 0; k < segment_count; ++k) {
      if (blocks[k] < 0.0 || blocks[k + 1] < 0.0) continue;
      const auto& fraction = field.physics().materials[std::lround(blocks[k])].liquid_fraction;
      if (!fraction) continue;
      if (stretches_.empty() || stretches_.back().fraction != &*fraction) {
        stretches_.push_back({&*fraction});
      }
      stretches_.back().segments.push_back(k);
    }
    if (stretches_.empty()) {
      section.origin.fail("its line crosses no material that melts; add `melting` to one");
    }
  }

  Vector read(const State& state, std::span<const double> /*reaction*/) const override {
    const Vector temperature = at_ends(state);
    double depth = 0.0;
    for (const Stretch& stretch : stretches_) {
      const Rule rule = rule_on(stretch, state, temperature);
      depth += dot(rule.weights,
                   {stretch.fraction->evaluate(rule.points(state), state), rule.weights.size()});
    }
    return {depth};
  }

  const ReadingDerivatives& derivatives(const State& state) const override {
    derivatives_.temperature.clear();
    derivatives_.values.clear();
    const Vector temperature = at_ends(state);
    Vector by_end(ends_.size());
    for (const Stretch& stretch : stretches_) {
      const Rule rule = rule_on(stretch, state, temperature);
      const Points points = rule.points(state);
      stretch.fraction->evaluate(points, state, true);
      for (std::size_t q = 0; q < rule.weights.size(); ++q) {
        const double slope = rule.weights[q] * stretch.fraction->slopes()[q];
        by_end[rule.segments[q]] += (1.0 - rule.places[q]) * slope;
        by_end[rule.segments[q] + 1] += rule.places[q] * slope;
      }
      if (!comm_.is_root()) continue;
      stretch.fraction->for_each_derivative(
          points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> change) {
            derivatives_.values.add(0, by.index(points, 0, knot), dot(rule.weights, change));
          });
    }
    for (const auto& entry : interpolation_.entries()) {
      derivatives_.temperature.add(0, entry.column, by_end[entry.row] * entry.value);
    }
    return derivatives_;
  }

 private:
  static constexpr int segment_count = 4000;

  // The segments in one material.
  struct Stretch {
    const Property* fraction;
    std::vector<std::size_t> segments;
  };

  struct Rule {
    std::vector<std::size_t> segments;
    Vector places;  // within the segment, from 0 to 1
    Vector weights;
    Vector temperatures;
    std::array<Vector, 3> positions;

    Points points(const State& state) const {
      return {{weights.size(),
               state.time,
               temperatures.data(),
               {positions[0].data(), positions[1].data(), positions[2].data()}}};
    }
  };

  Vector at_ends(const State& state) const {
    Vector temperature(ends_.size());
    interpolation_.apply(state.temperature, temperature);
    comm_.sum_each(temperature);
    return temperature;
  }

  // Two Gauss points on each piece, which is exact for the cubic of a melting range.
  Rule rule_on(const Stretch& stretch, const State& state, const Vector& temperature) const {
    std::array<double, 2> breakpoints{-HUGE_VAL, -HUGE_VAL};
    if (stretch.fraction->depends_on_temperature()) {
      const double middle = stretch.fraction->coefficients()[0].at(state);
      const double half = 0.5 * stretch.fraction->coefficients()[1].at(state);
      breakpoints = {middle - half, middle + half};
    }
    const double length = distance(ends_.front(), ends_.back()) / segment_count;
    Rule rule;
    for (const std::size_t k : stretch.segments) {
      const double rise = temperature[k + 1] - temperature[k];
      if (std::max(temperature[k], temperature[k + 1]) < breakpoints[0]) continue;
      const auto place_of = [&](double breakpoint) {
        return rise == 0.0 ? 0.0 : std::clamp((breakpoint - temperature[k]) / rise, 0.0, 1.0);
      };
      std::array cuts{0.0, place_of(breakpoints[0]), place_of(breakpoints[1]), 1.0};
      std::ranges::sort(cuts);
      for (std::size_t piece = 0; piece + 1 < cuts.size(); ++piece) {
        const double half = 0.5 * (cuts[piece + 1] - cuts[piece]);
        if (half == 0.0) continue;
        for (const double side : {-std::numbers::inv_sqrt3, std::numbers::inv_sqrt3}) {
          const double place = cuts[piece] + (1.0 + side) * half;
          rule.segments.push_back(k);
          rule.places.push_back(place);
          rule.weights.push_back(half * length);
          rule.temperatures.push_back(temperature[k] + place * rise);
          for (int x = 0; x < 3; ++x) {
            rule.positions[x].push_back(std::lerp(ends_[k][x], ends_[k + 1][x], place));
          }
        }
      }
    }
    return rule;
  }

  std::vector<Point> ends_;
  Triplets interpolation_;  // to the ends that lie on this rank
  std::vector<Stretch> stretches_;
  mutable ReadingDerivatives derivatives_;
};

}  // namespace

std::unique_ptr<Sensor> make_melt_depth_sensor(const SensorSection& section,
                                               const SensorContext& context) {
  return std::make_unique<MeltDepth>(section, context.field.on_mesh(section));
}

}  // namespace backheat

#include "physics/terms/front.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/point.hpp"
#include "physics/terms/robin.hpp"

namespace backheat {
namespace {

// The time derivative of an RobinTerm, over a moment just past. For a depth that is linear between
// knots this is exact, and at a knot it is the slope of the step that ends there.
class FrontSink final : public Term {
 public:
  FrontSink(const Mesh& mesh, int block, const std::string& account, const Property& latent,
            double moment)
      : Term(account, block), latent_(mesh, block, account, latent, false), moment_(moment) {
    traits_ = latent_.traits();
    time_breakpoints_ = latent_.time_breakpoints();
  }

  bool is_load() const override { return true; }

  double add_residual(const State& state, double scale, std::span<double> r) const override {
    Vector gain(r.size());
    const double now = latent_.add_residual(state, 1.0, gain);
    const double before = latent_.add_residual(earlier(state), -1.0, gain);
    add_scaled(r, scale / moment_, gain);
    return (now - before) / moment_;
  }

  void add_matrix(const State& /*state*/, double /*scale*/,
                  LocalMatrix& /*matrix*/) const override {}

  void add_sensitivity(const State& state, double scale, Triplets& sensitivity) const override {
    latent_.add_sensitivity(state, scale / moment_, sensitivity);
    latent_.add_sensitivity(earlier(state), -scale / moment_, sensitivity);
  }

 private:
  State earlier(State state) const {
    state.time = std::max(0.0, state.time - moment_);
    return state;
  }

  RobinTerm latent_;
  double moment_;
};

}  // namespace

Coefficient depth_below(const LineSpec& front) {
  const Point down = normalised(front.to - front.from);
  Value depth;
  depth.function = Function::formula(fmt::format("({}) * x + ({}) * y + ({}) * z - ({})", down[0],
                                                 down[1], down[2], dot(down, front.from)),
                                     {});
  return Coefficient(depth);
}

double front_width(const Mesh& mesh, std::span<const int> blocks, const LineSpec& front,
                   const Origin& origin) {
  const double length = norm(front.to - front.from);
  const Point down = normalised(front.to - front.from);
  const double slack = 1e-6 * length;
  double thickest = 0.0;
  double highest = HUGE_VAL;
  for (const int index : blocks) {
    const Block& block = mesh.blocks[index];
    for (std::size_t e = 0; e < block.size(); ++e) {
      double top = HUGE_VAL;
      double bottom = -HUGE_VAL;
      for (const std::int32_t node : block.nodes_of(e)) {
        const double depth = dot(down, mesh.points[node] - front.from);
        top = std::min(top, depth);
        bottom = std::max(bottom, depth);
      }
      highest = std::min(highest, top);
      if (top < length - slack) thickest = std::max(thickest, bottom - top);
    }
  }
  thickest = mesh.comm.max(thickest);
  highest = mesh.comm.min(highest);
  if (std::abs(highest) > 1e-3 * thickest || thickest == 0.0) {
    origin.fail(fmt::format(
        "the material begins at a depth of {:.4g} along `front`; put front.from on the surface "
        "that melts first, and front.to inside the material",
        highest / mesh.unit));
  }
  constexpr double cells = 3.0;
  return cells * thickest;
}

void add_front_sink(Builder& builder, const Region& region, const Property& latent) {
  for (const Coefficient& coefficient : latent.coefficients()) {
    if (!coefficient.depends_on(Variable::temperature)) continue;
    coefficient.value().origin.fail(
        "cannot depend on T, since the front's temperature is not prescribed; give a constant");
  }
  const double moment = 1e-7 * builder.setup().time->end;
  for (const int block : region.blocks) {
    builder.physics().terms.push_back(std::make_unique<FrontSink>(
        builder.mesh(), block, region.account + ".melting", latent, moment));
  }
}

}  // namespace backheat

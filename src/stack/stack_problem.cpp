#include "stack/stack_problem.hpp"

#include <algorithm>

namespace backheat {
namespace {

std::array<BoundFunction, 3> uniform_conductivity(const Value& value, const GroupInstance& instance,
                                                  Unknowns& unknowns) {
  if (value.tensor_axes == 2) value.origin.fail("needs zz, since a stack extends along z");
  const auto varies = [](const Function& function) {
    return function.depends_on_position() || function.depends_on(Variable::temperature);
  };
  std::array<BoundFunction, 3> diagonal;
  for (std::size_t k = 0; k < std::max<std::size_t>(3, value.tensor.size()); ++k) {
    const Value& one = value.tensor.empty() ? value : value.tensor[k];
    if (varies(one.function) || !one.profile.is_constant() ||
        (one.unknown && (one.unknown->space != Unknown::Space::uniform ||
                         !one.unknown->temperature_knots.empty()))) {
      throw SpectralLack(one.origin, "a conductivity that varies");
    }
    if (k < 3) diagonal.at(k) = bind_scalar(one, unknowns, instance);
    if (k >= 3 && (one.can_change() || one.function.at() != 0.0)) {
      throw SpectralLack(one.origin, "a conductivity whose axes are not x, y and z");
    }
  }
  return diagonal;
}

class Binder {
 public:
  Binder(const Case& setup, const StackOutline& outline, const Resolution& resolution,
         Unknowns& unknowns, StackProblem& problem)
      : setup_(setup),
        outline_(outline),
        unknowns_(unknowns),
        values_(outline, resolution, unknowns, problem.formulas),
        problem_(problem) {
    add_parameters(setup, unknowns);
    for (const Layer& layer : outline.stack().layers) {
      problem.properties.push_back({layer.changing_thickness
                                        ? bind_scalar(*layer.changing_thickness, unknowns)
                                        : BoundFunction(layer.top - layer.bottom)});
      problem.slabs.push_back({resolution.cells[problem.slabs.size()],
                               layer.top,
                               layer.top - layer.bottom,
                               {},
                               layer.below});
    }
  }

  void bind() {
    add_materials();
    for (const BoundarySection& section : setup_.boundaries) {
      for (const Region& region : outline_.regions(section, Wanted::surface)) {
        if (section.temperature || section.convection) add_sink(section, region);
        if (section.heat_flux) add_heat(*section.heat_flux, region, 1.0);
        if (section.power) add_heat(*section.power, region, 1.0 / region.measure);
      }
    }
    if (sink_ == nullptr || problem_.resistances.back().is_insulated()) {
      throw SpectralLack(outline_.stack().layers.back().origin,
                         "a last layer with no temperature or convection under it");
    }
    if (sink_->temperature && problem_.loads.contains({last(), LoadKind::bottom})) {
      sink_->origin.fail("a face with a fixed temperature can have no other condition");
    }
    for (const InterfaceSection& section : setup_.interfaces) {
      for (const Region& region : outline_.regions(section, Wanted::surface)) {
        add_resistance(section.resistance ? *section.resistance : section.conductance.value(),
                       region, !section.resistance);
      }
    }
    problem_.footprints = values_.take_footprints();
  }

 private:
  int last() const { return static_cast<int>(problem_.slabs.size()) - 1; }

  void add_materials() {
    const std::vector<Layer>& layers = outline_.stack().layers;
    problem_.materials.assign(layers.size(), -1);
    for (const MaterialSection& section : setup_.materials) {
      for (const Region& region : outline_.regions(section, Wanted::volume)) {
        for (const int layer : outline_.layers_of(region)) {
          int& material = problem_.materials[layer];
          if (material >= 0) {
            section.origin.fail("the layer '" + layers[layer].name + "' already has a material, " +
                                "from " + setup_.materials[material].origin.key);
          }
          material = static_cast<int>(&section - setup_.materials.data());
          problem_.properties[layer].conductivity = uniform_conductivity(
              section.conductivity.for_instance(region.instance), region.instance, unknowns_);
        }
      }
    }
    for (std::size_t layer = 0; layer < layers.size(); ++layer) {
      if (problem_.materials[layer] < 0) {
        layers[layer].origin.fail("this layer has no material; add [material." +
                                  layers[layer].name + "], or name it in the `on` of another");
      }
      Slab& slab = problem_.slabs[layer];
      const auto& [thickness, conductivity] = problem_.properties[layer];
      problem_.slab_slots.insert(thickness.slots().begin(), thickness.slots().end());
      for (int axis = 0; axis < 3; ++axis) {
        slab.conductivity[axis] = conductivity[axis].function().at();
        problem_.slab_slots.insert(conductivity[axis].slots().begin(),
                                   conductivity[axis].slots().end());
      }
      const double decay = decay_in(slab, std::numbers::pi / slab.grid.pitch(0),
                                    std::numbers::pi / slab.grid.pitch(1));
      problem_.resistances.emplace_back(slab.grid.size(), 1.0 / (slab.conductivity[2] * decay));
    }
  }

  static void add_share(Affine& sum, std::size_t row, const Share& share, double factor) {
    sum.known[row] += factor * share.weight * share.known;
    if (share.slot >= 0) sum.by_value.merge(row, share.slot, factor * share.weight * share.profile);
  }

  void add_load(int slab, LoadKind kind, const Share& share, double factor) {
    Affine& load = problem_.loads[{slab, kind}];
    load.known.resize(problem_.slabs[slab].grid.size());
    add_share(load, share.cell, share, factor);
  }

  void add_heat(const Value& value, const Region& region, double factor) {
    if (problem_.accounts.empty() || problem_.accounts.back() != region.account) {
      problem_.accounts.push_back(region.account);
      problem_.powers.known.push_back(0.0);
    }
    values_.spread(value, region, [&](const Piece& piece, const Share& share) {
      if (piece.is_interface) {
        throw SpectralLack(value.origin, "a load on an interface, which has two temperatures");
      }
      add_load(piece.layer(), piece.upper >= 0 ? LoadKind::bottom : LoadKind::top, share, factor);
      add_share(problem_.powers, problem_.accounts.size() - 1, share,
                factor * problem_.slabs[piece.layer()].grid.cell_area());
    });
  }

  void add_resistance(const Value& value, const Region& region, bool is_conductance) {
    values_.spread(value, region, [&](const Piece& piece, const Share& share) {
      problem_.resistances[piece.layer()].add(share, is_conductance);
    });
  }

  void add_sink(const BoundarySection& section, const Region& region) {
    const std::vector<Piece> pieces = outline_.pieces_of(region, section.origin);
    if (sink_ != nullptr ||
        std::ranges::count(pieces, last(), &Piece::upper) != std::ssize(pieces) ||
        region.measure < (1.0 - 1e-9) * problem_.slabs.back().grid.outline.area()) {
      throw SpectralLack(section.origin,
                         "a temperature or convection anywhere but once, under the whole stack");
    }
    sink_ = &section;
    problem_.sink_account = region.account + (section.convection ? ".convection" : "");
    if (section.convection) add_resistance(section.convection->coefficient, region, true);
    values_.spread(
        section.convection ? section.convection->ambient : section.temperature.value(), region,
        [&](const Piece&, const Share& share) { add_load(last(), LoadKind::jump, share, 1.0); });
  }

  const Case& setup_;
  const StackOutline& outline_;
  Unknowns& unknowns_;
  SurfaceValues values_;
  StackProblem& problem_;
  const BoundarySection* sink_ = nullptr;
};

}  // namespace

Vector Affine::at(const Vector& values) const {
  Vector sum = known;
  by_value.apply(values, sum);
  return sum;
}

StackProblem::StackProblem(const Case& setup, const StackOutline& outline,
                           const Resolution& resolution, Unknowns& unknowns) {
  Binder(setup, outline, resolution, unknowns, *this).bind();
}

std::vector<Slab> StackProblem::slabs_at(const Vector& values) const {
  std::vector<Slab> now = slabs;
  for (std::size_t s = 0; s < now.size(); ++s) {
    now[s].thickness = properties[s].thickness.at(values);
    for (int axis = 0; axis < 3; ++axis)
      now[s].conductivity[axis] = properties[s].conductivity[axis].at(values);
    if (now[s].thickness > 0.0 && std::ranges::min(now[s].conductivity) > 0.0) continue;
    throw NotConverged("the thickness or the conductivity of a layer is not positive");
  }
  return now;
}

std::vector<DualSlab> StackProblem::dual_slabs_at(const Vector& values, std::size_t slot) const {
  const auto dual = [&](const BoundFunction& function) {
    Dual<1> number = function.at(values);
    const auto place = std::ranges::find(function.slots(), slot);
    if (place != function.slots().end())
      function.differentiate(place - function.slots().begin(), {1}, values, number.slope);
    return number;
  };
  std::vector<DualSlab> all;
  for (const auto& [thickness, k] : properties) {
    all.push_back({dual(thickness), {dual(k[0]), dual(k[1]), dual(k[2])}, slabs[all.size()].below});
  }
  return all;
}

}  // namespace backheat

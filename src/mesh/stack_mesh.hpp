#pragma once

#include <array>
#include <vector>

#include "case/case.hpp"
#include "case/stack.hpp"
#include "mesh/raw_mesh.hpp"

// The hexahedral mesh of a [stack].
namespace backheat {

/// The mesh of a stack with no lines but its edges: its groups, as a few rectangles each.
/// Not collective.
Mesh outline_of_stack(const Case& setup);

/// Whether a selection goes by the centres of cells or faces, which the outline lacks.
bool needs_cells(const Selection& selection);

/// Calls visit(section, value) for each value that acts on a surface.
template <class Visit>
void for_each_surface_value(const Case& setup, const Visit& visit) {
  const auto offer = [&](const Section& section, const std::optional<Value>& value) {
    if (!value) return;
    visit(section, *value);
    for (const Value& one : value->per_group) visit(section, one);
  };
  for (const InterfaceSection& section : setup.interfaces) {
    offer(section, section.resistance);
    offer(section, section.conductance);
  }
  for (const BoundarySection& section : setup.boundaries) {
    offer(section, section.temperature);
    offer(section, section.heat_flux);
    if (section.convection) offer(section, section.convection->coefficient);
  }
}

/// Whether a value is an unknown with a value for each cell or face.
bool is_sought_by_cell(const Value& value);

namespace meshing {

/// Where the cells of a stack end along x, y and z, in rising order.
using StackLines = std::array<std::vector<double>, 3>;

StackLines edges_of(const StackSection& stack);
/// Adds lines on the edges of zones, and grades the cells away from sources and steps.
StackLines graded_lines(const Case& setup, int order);
/// That of the case, or else the one that suits it.
int order_for_stack(const Case& setup);

/// Linear cells between the lines, in the stack's unit. Not collective.
RawMesh mesh_between(const StackSection& stack, const StackLines& lines);
double cells_between(const StackSection& stack, const StackLines& lines);

}  // namespace meshing
}  // namespace backheat

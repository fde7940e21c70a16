#include "mesh/pipeline/checks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "mesh/geometry/element.hpp"
#include "mesh/pipeline/exchange.hpp"

namespace backheat::meshing {
namespace {

enum class Verdict { positive, negative, flat, tangled };

/// Where the sign of a cell's Jacobian is tried: at its nodes, and within it if it is curved.
std::vector<BasisAt> samples_of(const ReferenceCell& cell) {
  std::vector<Point> places = cell.nodes;
  if (cell.order == 2) std::ranges::copy(cell.quadrature(4).points, std::back_inserter(places));
  return tabulate(cell, places);
}

Verdict judge(const Element& element, const Axes& axes, const std::vector<BasisAt>& samples) {
  const Mapping centre = element.at_centre();
  const double determinant = centre.determinant(axes);
  double squares = 1.0;
  for (int d = 0; d < centre.dimension; ++d) squares *= dot(centre.tangents[d], centre.tangents[d]);
  const bool vanishes = determinant * determinant <= 1e-24 * squares;
  if (element.is_affine(centre)) {
    if (vanishes) return Verdict::flat;
  } else {
    if (element.shortest_edge() == 0.0) return Verdict::flat;
    // Zero at a corner is allowed, as at the tip of a quarter-point cell.
    const auto is_reversed = [&](const BasisAt& at) {
      return element.map(at).determinant(axes) / determinant < -1e-8;
    };
    if (vanishes || std::ranges::any_of(samples, is_reversed)) return Verdict::tangled;
  }
  return determinant > 0 ? Verdict::positive : Verdict::negative;
}

std::string complaint(Verdict verdict, const ReferenceCell& cell, const std::string& group,
                      const std::string& place) {
  const std::string subject = fmt::format("a cell of \"{}\" near {}", group, place);
  if (verdict == Verdict::flat) {
    return subject + " is flat, or has an edge of no length; mesh that part again";
  }
  if (cell.order == 1) return subject + " is tangled (partly inside out); mesh that part again";
  return subject +
         " is tangled by its curved sides; use smaller cells there, "
         "Gmsh's Mesh.HighOrderOptimize = 1, or order = 1";
}

/// Returns how many cells it has changed.
std::size_t straighten_once(const ElementSet& set, const Axes& axes, std::vector<Point>& points) {
  const ReferenceCell& cell = set.reference();
  const std::vector<BasisAt> samples = samples_of(cell);
  std::size_t changed = 0;
  for (std::size_t e = 0; e < set.size(); ++e) {
    const auto nodes = set.nodes_of(e);
    const Element straight(ReferenceCell::of(cell.linear), nodes, points);
    const Verdict wanted =
        straight.at_centre().determinant(axes) > 0 ? Verdict::positive : Verdict::negative;
    if (judge(Element(cell, nodes, points), axes, samples) == wanted) continue;
    for (int a = cell.vertex_count; a < cell.node_count; ++a) {
      points[nodes[a]] = straight.map(cell.nodes[a]).position;
    }
    ++changed;
  }
  return changed;
}

}  // namespace

void straighten_tangled_cells(RawMesh& mesh) {
  // A straightened edge can tangle a neighbour. What is left after some rounds is refused later.
  std::size_t total = 0;
  for (int round = 0; round < 10; ++round) {
    const std::size_t before = total;
    for (const ElementSet& set : mesh.sets) {
      if (!mesh.is_cell(set) || set.reference().order == 1) continue;
      total += straighten_once(set, mesh.axes, mesh.points);
    }
    if (total == before) break;
  }
  if (total == 0) return;
  mesh.warnings.push_back(
      fmt::format("{} of the {} cells are too coarse to follow the curved "
                  "geometry, and were given straight edges.",
                  total, mesh.cell_count()));
}

void orient_cells(RawMesh& mesh, Communicator comm, double unit) {
  FirstFault fault;
  std::int64_t first_id = 0;
  for (ElementSet& set : mesh.sets) {
    if (!mesh.is_cell(set)) continue;
    const ReferenceCell& cell = set.reference();
    const std::vector<BasisAt> samples = samples_of(cell);
    const std::vector<int> mirror = mirrored_nodes(cell);
    for (std::size_t e = 0; e < set.size(); ++e) {
      std::int32_t* nodes = &set.nodes[e * cell.node_count];
      const Element element(cell, {nodes, mirror.size()}, mesh.points);
      const Verdict verdict = judge(element, mesh.axes, samples);
      if (verdict == Verdict::negative) {
        for (int a = 0; a < cell.node_count; ++a) {
          if (mirror[a] > a) std::swap(nodes[a], nodes[mirror[a]]);
        }
      } else if (verdict != Verdict::positive) {
        fault.note(first_id + set.ids[e], [&] {
          return complaint(verdict, cell, mesh.groups[set.groups.front()].name,
                           place_of(element.at_centre().position, unit));
        });
      }
    }
    first_id += set.total;
  }
  fault.raise(comm);
}

void check_one_order(const RawMesh& mesh) {
  std::array<bool, 3> orders{};
  std::array<bool, 2> fullness{};  // of quadratic solids with four-sided faces
  for (const ElementSet& set : mesh.sets) {
    if (!mesh.is_cell(set)) continue;
    const ReferenceCell& cell = set.reference();
    orders[cell.order] = true;
    if (cell.dimension == 3 && cell.order == 2 && !cell.is_simplex) {
      fullness[cell.shape == cell.complete ? 1 : 0] = true;
    }
  }
  if ((orders[1] && orders[2]) || (fullness[0] && fullness[1])) {
    throw InputError(
        "its cells are of different orders, so their nodes do not match; "
        "save them all with one order, or set order = 1");
  }
}

}  // namespace backheat::meshing

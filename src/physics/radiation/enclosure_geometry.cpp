#include "physics/radiation/enclosure_geometry.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "fem/geometry.hpp"
#include "mesh/capacity.hpp"
#include "mesh/geometry/search.hpp"
#include "mesh/raw_mesh.hpp"
#include "physics/radiation/half_matrix.hpp"

namespace backheat {
namespace {

using namespace radiation;

// A closed enclosure may lose this share, as through the slivers between unmatched faces.
constexpr double negligible_leak = 2e-4;

// A face as it travels between ranks.
struct Face {
  std::int64_t id;
  int block;
  int count;
  std::array<Point, 4> corners;
  Point normal;
  double measure;

  Facet facet() const { return {std::span(corners).first(count), normal}; }
};

// Nodes that refinement made on two ranks can differ in their last digits.
Point snapped(Point point, const Mesh& mesh) {
  const double step = std::ldexp(1.0, std::ilogb(1.01 * Box{mesh.lower, mesh.upper}.size()) - 38);
  for (double& x : point) x = step * std::round(x / step) + 0.0;
  return point;
}

// The faces of some blocks that reach into a box, from all ranks and in the order of their ids.
std::vector<Face> gather_faces(const Mesh& mesh, std::span<const int> blocks, const Box& within) {
  std::vector<Face> faces;
  for (const int index : blocks) {
    const Block& block = mesh.blocks[index];
    const std::vector<ElementSize> sizes = element_sizes(mesh, index);
    for (std::size_t e = 0; e < block.size(); ++e) {
      const meshing::Element element = meshing::element_of(mesh, block, e);
      if (!element.node_box().overlaps(within)) continue;
      Face face{block.ids[e],
                index,
                block.reference().vertex_count,
                {},
                element.at_centre().normal(mesh.axes),
                sizes[e].measure};
      for (int v = 0; v < face.count; ++v) face.corners[v] = snapped(element[v], mesh);
      if (face.count == 2) {
        const Point across = normalised(cross(face.corners[1] - face.corners[0], mesh.axes[2]));
        face.normal = std::copysign(1.0, dot(across, face.normal)) * across;
      }
      faces.push_back(face);
    }
  }
  faces = mesh.comm.all_gather(faces);
  std::ranges::sort(faces, {}, &Face::id);
  return faces;
}

void check_memory(const Mesh& mesh, const Origin& origin, std::size_t sides) {
  const double needed = HalfMatrix::bytes(sides);
  const double available = meshing::Capacity::of(mesh.comm).bytes;
  if (needed <= 0.8 * available) return;
  origin.fail(fmt::format(
      "the view factors of its {} facets need {:.3g} GB of memory, and this run has {:.3g} GB in "
      "all; mesh its surfaces with at most {:.0f} faces, mesh a half or a quarter and give "
      "`symmetry`, or run on more machines",
      sides, needed / 1e9, available / 1e9,
      std::floor(static_cast<double>(sides) * std::sqrt(0.8 * available / needed))));
}

bool lies_in(const Facet& facet, const Mirror& mirror, double tolerance) {
  return std::ranges::all_of(facet.corners(), [&](const Point& corner) {
    return std::abs(corner[mirror.axis] - mirror.position) <= tolerance;
  });
}

std::vector<Mirror> mirrors_of(const Mesh& mesh, const EnclosureSection& section,
                               std::span<const Face> faces, const Box& bounds) {
  const double tolerance = 1e-6 * bounds.size();
  std::vector<Mirror> mirrors;
  for (int axis = 0; axis < 3; ++axis) {
    const std::optional<double>& given = section.symmetry[axis];
    if (!given) continue;
    const Mirror mirror{axis, snapped({*given}, mesh)[0]};
    const auto refuse = [&](const std::string& why) {
      section.origin.fail(
          fmt::format("the plane of symmetry {} = {:g} {}", "xyz"[axis], *given / mesh.unit, why));
    };
    if (mesh.dimension == 2 && std::abs(mesh.axes[2][axis]) > 1e-9) {
      refuse("is not at right angles to this 2-D mesh; leave it out");
    }
    if (bounds.lower[axis] < *given - tolerance && bounds.upper[axis] > *given + tolerance) {
      refuse("has surfaces on both sides; mesh one side only, or leave it out");
    }
    for (const Face& face : faces) {
      if (!lies_in(face.facet(), mirror, tolerance)) continue;
      refuse(fmt::format("holds faces of {}, which cannot radiate; leave them out with `except`",
                         name_of_block(mesh, face.block)));
    }
    mirrors.push_back(mirror);
  }
  return mirrors;
}

// The other faces of bodies that may be in view. Those in a plane of symmetry are only cuts.
std::vector<Face> obstacles_of(const Builder& builder, const Region& region, const Cavity& cavity) {
  const Mesh& mesh = builder.mesh();
  std::vector<int> blocks;
  for (int index = 0; index < std::ssize(mesh.blocks); ++index) {
    const Block::Role role = mesh.blocks[index].role;
    const bool is_wall =
        role == Block::Role::loose && std::ranges::count(builder.physics().bodies, index) > 0;
    if ((is_wall || role == Block::Role::outer) && std::ranges::count(region.blocks, index) == 0) {
      blocks.push_back(index);
    }
  }
  const Box bounds = box_around(with_images(cavity.faces, cavity.mirrors));
  const double tolerance = 1e-6 * bounds.size();
  std::vector<Face> faces = gather_faces(mesh, blocks, bounds.widened(tolerance));
  std::erase_if(faces, [&](const Face& face) {
    return std::ranges::any_of(cavity.mirrors, [&](const Mirror& mirror) {
      return lies_in(face.facet(), mirror, tolerance);
    });
  });
  return faces;
}

std::vector<Sides> known_sides(const Builder& builder, std::span<const Face> faces) {
  const Mesh& mesh = builder.mesh();
  std::set<int> two_sided;
  for (const auto& wall : builder.setup().walls) {
    if (!wall->two_sided) continue;
    for (const int block : blocks_of(mesh.select(wall->on, Wanted::surface))) {
      if (mesh.blocks[block].role == Block::Role::outer) {
        wall->origin.fail(fmt::format("{} has a volume behind it, so it cannot be two_sided",
                                      name_of_block(mesh, block)));
      }
      two_sided.insert(block);
    }
  }
  std::vector<Sides> sides;
  for (const Face& face : faces) {
    sides.push_back(mesh.blocks[face.block].role == Block::Role::outer ? Sides::front
                    : two_sided.contains(face.block)                   ? Sides::both
                                                                       : Sides::undecided);
  }
  return sides;
}

void check_closed(const Mesh& mesh, const Origin& origin, const EnclosureGeometry& geometry,
                  std::span<const Face> obstacles) {
  const Leak leak = find_leak(mesh.comm, geometry.cavity, geometry.sides);
  if (leak.share <= negligible_leak) return;
  const std::string place = meshing::place_of(leak.place, mesh.unit);
  origin.fail(fmt::format(
      "leaks: {:.3g}% of the radiation reaches none of its surfaces, and {}; or give `ambient`, "
      "the "
      "temperature of what is seen there",
      100.0 * leak.share,
      leak.obstacle
          ? fmt::format("falls on {} near {}. Add that surface to `on`",
                        name_of_block(mesh, obstacles[*leak.obstacle].block), place)
          : fmt::format("leaves near {}. Close the gap, or name a plane of `symmetry`", place)));
}

}  // namespace

EnclosureGeometry survey_enclosure(const Builder& builder, const EnclosureSection& section,
                                   const Region& region) {
  const Mesh& mesh = builder.mesh();
  std::size_t count = 0;
  for (const int block : region.blocks) count += mesh.blocks[block].total_count;
  check_memory(mesh, section.origin, count);

  EnclosureGeometry geometry;
  Cavity& cavity = geometry.cavity;
  cavity.is_open = section.ambient.has_value();
  const std::vector<Face> faces = gather_faces(mesh, region.blocks, Box{{}, {}}.widened(HUGE_VAL));
  for (const Face& face : faces) {
    geometry.ids.push_back(face.id);
    cavity.faces.push_back(face.facet());
    if (cavity.faces.back().area > 0.0) continue;
    section.origin.fail(fmt::format("a face of {} near {} has no area; mesh that part again",
                                    name_of_block(mesh, face.block),
                                    meshing::place_of(face.corners[0], mesh.unit)));
  }
  cavity.mirrors = mirrors_of(mesh, section, faces, box_around(cavity.faces));
  const std::vector<Face> obstacles = obstacles_of(builder, region, cavity);
  for (const Face& face : obstacles) cavity.obstacles.push_back(face.facet());

  geometry.sides = find_sides(mesh.comm, cavity, known_sides(builder, faces));
  check_memory(mesh, section.origin, geometry.sides.size());
  for (const radiation::Side& side : geometry.sides)
    geometry.areas.push_back(faces[side.face].measure);
  if (!cavity.is_open) check_closed(mesh, section.origin, geometry, obstacles);
  return geometry;
}

}  // namespace backheat

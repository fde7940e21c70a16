#include <fmt/format.h>

#include <algorithm>

#include "case/case.hpp"
#include "mesh/files.hpp"
#include "mesh/geometry/measure.hpp"
#include "mesh/import/import.hpp"
#include "mesh/import/prepared.hpp"
#include "mesh/pipeline/checks.hpp"
#include "mesh/pipeline/draft.hpp"
#include "mesh/pipeline/partition.hpp"
#include "mesh/pipeline/refine.hpp"
#include "mesh/stack_mesh.hpp"
#include "parallel/log.hpp"
#include "parallel/memory.hpp"

namespace backheat {
namespace {

using namespace meshing;

/// Runs a step whose complaints are about the mesh file, and names that file in them.
template <class Step>
auto about_file(const MeshSection& section, Step&& step) {
  try {
    return step();
  } catch (const InputError& error) {
    if (section.file.empty()) section.origin.fail(error.what());
    section.origin.fail(fmt::format("{}: {}", section.file.string(), error.what()));
  }
}

FileKind checked_kind(const MeshSection& section, Communicator comm) {
  comm.on_root([&] { meshing::checked_kind(section.file); });
  const FileKind kind = kind_of(section.file).value_or(FileKind::msh);
  if (kind == FileKind::prepared) return kind;
  if (kind != FileKind::geo && !section.parameters.empty()) {
    throw InputError("`parameters` sets the constants of a .geo script, and this is none");
  }
  if (!is_cad(kind) && section.size) {
    throw InputError(
        kind == FileKind::geo
            ? "`size` is for STEP and BREP files; set a script's sizes with `parameters`"
            : "`size` is for STEP and BREP files; use `refine` to make a mesh finer");
  }
  return kind;
}

ImportOptions options_of(const Case& setup, Communicator comm) {
  const MeshSection& section = setup.mesh;
  return {
      .file = section.file,
      .parameters = section.parameters,
      .size = section.size,
      .unit = section.unit,
      .order = section.order,
      .refine = section.refine,
      .only_walls = setup.materials.empty() && !(setup.walls.empty() && setup.enclosures.empty()),
      .capacity = Capacity::of(comm)};
}

/// Fails if a key of [mesh] contradicts the file, or does not fit its dimension.
void check_keys(const MeshSection& section, const RawMesh& raw) {
  if (raw.stated_unit > 0 && std::abs(section.unit / raw.stated_unit - 1) > 1e-9) {
    const std::map<double, std::string> names{{1e-6, "um"},   {1e-3, "mm"},   {1e-2, "cm"},
                                              {0.0254, "in"}, {0.3048, "ft"}, {1.0, "m"}};
    const auto name = names.find(raw.stated_unit);
    throw InputError(fmt::format(
        "the STEP file states its own length unit, and `unit` differs from it; write unit = \"{}\"",
        name != names.end() ? name->second : fmt::format("{} m", raw.stated_unit)));
  }
  const auto differs = [&](const auto& parameter) {
    const auto own = raw.parameters.find(parameter.first);
    return own == raw.parameters.end() || own->second != parameter.second;
  };
  if (std::ranges::any_of(section.parameters, differs) ||
      section.size.value_or(raw.size) != raw.size) {
    throw InputError(
        "it was prepared with other `parameters` or another `size`; remove those keys, "
        "or run backheat prepare again");
  }
  const auto refuse = [&](bool wrong, const char* why) {
    if (wrong) throw InputError(fmt::format("this mesh is {}-D, and {}", raw.dimension, why));
  };
  if (section.axisymmetric) {
    refuse(raw.dimension == 3, "`axisymmetric` is for 1-D and 2-D meshes; remove it");
    refuse(section.area.has_value(), "axisymmetric, so its radius gives its `area`; remove that");
    refuse(section.thickness && raw.dimension == 2,
           "axisymmetric, so it has no `thickness`; remove that");
    const Point radial = along(raw.axes, {1, 0, 0});
    refuse(std::hypot(radial[2], raw.dimension == 1 ? radial[1] : 0.0) > 1e-6,
           "`axisymmetric` takes x as the radius, but the mesh does not extend along x");
  } else {
    refuse(section.thickness && raw.dimension != 2,
           raw.dimension == 1 ? "`thickness` is for 2-D meshes; give its `area`"
                              : "`thickness` is for 2-D meshes; remove it");
    refuse(section.area && raw.dimension != 1,
           raw.dimension == 2 ? "`area` is for 1-D meshes; give its `thickness`"
                              : "`area` is for 1-D meshes; remove it");
  }
}

/// Gives the other ranks all of the root's mesh but its elements and nodes.
void share_header(RawMesh& raw, Communicator comm) {
  std::string header = header_of(raw);
  comm.broadcast(header);
  if (!comm.is_root()) raw = from_header(header);
}

RawMesh generate_mesh(const Case& setup, Communicator comm) {
  const int order = order_for_stack(setup);
  const StackLines lines = graded_lines(setup, order);
  CellCounts cells{};
  cells[static_cast<int>(Shape::hexa8)] = cells_between(*setup.stack, lines);
  about_file(setup.mesh,
             [&] { check_capacity(cells, setup.mesh.refine, order, Capacity::of(comm)); });
  RawMesh raw;
  comm.on_root([&] { raw = mesh_between(*setup.stack, lines); });
  share_header(raw, comm);
  raw.order = order;
  return raw;
}

/// The file's mesh, in any distribution.
RawMesh read_mesh(const Case& setup, Communicator comm) {
  const MeshSection& section = setup.mesh;
  const ImportOptions options = options_of(setup, comm);
  const auto accept = [&](const RawMesh& raw) {
    check_keys(section, raw);
    CellCounts cells{};
    for (const ElementSet& set : raw.sets) {
      if (raw.is_cell(set)) cells[static_cast<int>(set.shape)] += static_cast<double>(set.total);
    }
    check_capacity(cells, section.refine - raw.refined, section.order.value_or(raw.order),
                   options.capacity);
  };
  if (checked_kind(section, comm) == FileKind::prepared) {
    return read_prepared(section.file, comm, accept);
  }
  RawMesh raw;
  comm.on_root([&] { raw = import_with_gmsh(options); });
  share_header(raw, comm);
  accept(raw);
  return raw;
}

/// Makes the cells that are solved on: in metres, partitioned, checked and refined.
void shape_cells(RawMesh& raw, const MeshSection& section, Communicator comm) {
  const int times = section.refine - raw.refined;
  raw.order = section.order.value_or(raw.order);
  if (raw.order == 1 && times == 0) make_linear(raw);
  check_one_order(raw);
  for (Point& point : raw.points) point = section.unit * point;
  partition(raw, comm);
  order_locally(raw);
  if (section.axisymmetric) {
    const Box box = box_of(comm, raw.points);
    if (box.lower[0] < -1e-9 * box.size()) {
      throw InputError(
          fmt::format("`axisymmetric` takes x as the radius, but the mesh reaches to "
                      "x = {:.6g}; mesh only the half with x >= 0",
                      box.lower[0] / section.unit));
    }
    for (Point& point : raw.points) point[0] = std::max(point[0], 0.0);
  }
  orient_cells(raw, comm, section.unit);
  refine(raw, comm, times, raw.order);
}

/// Gives the inner faces of the interface sections their role. Returns each section's groups.
std::vector<std::vector<Group>> choose_interfaces(Mesh& mesh, const Case& setup) {
  std::vector<std::vector<Group>> chosen;
  std::map<int, const InterfaceSection*> claims;
  for (const InterfaceSection& section : setup.interfaces) {
    chosen.push_back(mesh.select(section.on, Wanted::surface));
    for (const Group& group : chosen.back()) {
      for (const int b : group.blocks) {
        const InterfaceSection* first = claims.try_emplace(b, &section).first->second;
        if (first != &section) {
          section.origin.fail(
              fmt::format("faces of \"{}\" are also in [interface.{}]; a face can be "
                          "in one interface only, so leave them out of one",
                          group.name, first->name));
        }
        Block::Role& role = mesh.blocks[b].role;
        if (role == Block::Role::inner) role = Block::Role::interface;
        if (role != Block::Role::loose) continue;
        section.origin.fail(
            fmt::format("faces of \"{}\" are not faces of any cell; embed that "
                        "surface in the body (in a .geo, with BooleanFragments)",
                        group.name));
      }
    }
  }
  return chosen;
}

/// Ties the outer faces of each interface section. Returns all their blocks.
std::set<int> tie_outer_faces(Draft& draft, const Case& setup,
                              const std::vector<std::vector<Group>>& chosen) {
  const auto is_outer = [&](int b) { return draft.mesh.blocks[b].role == Block::Role::outer; };
  std::set<int> all;
  for (std::size_t s = 0; s < chosen.size(); ++s) {
    std::vector<int> blocks = blocks_of(chosen[s]);
    std::erase_if(blocks, std::not_fn(is_outer));
    if (blocks.empty()) continue;
    const std::set<int> tied = add_tie(draft, s, blocks);
    for (const Group& group : chosen[s]) {
      if (std::ranges::none_of(group.blocks, is_outer) ||
          std::ranges::any_of(group.blocks, [&](int b) { return tied.contains(b); })) {
        continue;
      }
      setup.interfaces[s].origin.fail(fmt::format(
          "\"{}\" is on an outer surface, with nothing of this interface opposite it. An interface "
          "lies between two cells, or names the faces of both of two bodies that touch; for the "
          "surroundings, use a [boundary] section",
          group.name));
    }
    all.insert(tied.begin(), tied.end());
  }
  return all;
}

Draft draft_of(RawMesh& raw, const MeshSection& section, Communicator comm) {
  Draft draft{.id_limit = raw.id_limit};
  Mesh& mesh = draft.mesh;
  mesh.comm = comm;
  mesh.file = section.file.string();
  mesh.dimension = raw.dimension;
  mesh.order = raw.order;
  mesh.unit = section.unit;
  mesh.axisymmetric = section.axisymmetric;
  mesh.thickness = section.thickness.value_or(section.area.value_or(1.0));
  mesh.axes = raw.axes;
  mesh.points = std::move(raw.points);
  mesh.node_ids = std::move(raw.node_ids);
  mesh.groups = std::move(raw.groups);
  mesh.warnings = std::move(raw.warnings);
  return draft;
}

Mesh build_mesh(RawMesh raw, const Case& setup, Communicator comm) {
  const MeshSection& section = setup.mesh;
  about_file(section, [&] { shape_cells(raw, section, comm); });

  Draft draft = draft_of(raw, section, comm);
  SharedNodes shared(comm, draft.mesh.node_ids);
  add_regions(draft, setup);
  about_file(section, [&] {
    add_cell_blocks(draft, raw.sets, shared);
    add_face_blocks(draft, raw.sets, shared);
  });
  measure_blocks(draft.mesh);

  const auto interfaces = choose_interfaces(draft.mesh, setup);
  split_at_interfaces(draft, shared);
  const std::set<int> tied = tie_outer_faces(draft, setup, interfaces);
  about_file(section, [&] { check_not_touching(draft, tied, section.refine); });
  separate_zones(draft, setup);
  number_nodes(draft);
  return std::move(draft.mesh);
}

}  // namespace

Mesh load_mesh(const Case& setup, Communicator comm) {
  const Stopwatch stopwatch;
  RawMesh raw = setup.stack ? generate_mesh(setup, comm)
                            : about_file(setup.mesh, [&] { return read_mesh(setup, comm); });
  const double import_seconds = comm.max(stopwatch.seconds());
  Mesh mesh = build_mesh(std::move(raw), setup, comm);
  mesh.import_seconds = import_seconds;
  release_freed_memory();  // the work arrays would otherwise stay with the process
  return mesh;
}

Mesh outline_of_stack(const Case& setup) {
  Case coarse = setup;
  coarse.mesh.refine = 0;
  std::erase_if(coarse.interfaces, [](const Section& section) { return needs_cells(section.on); });
  return build_mesh(mesh_between(*setup.stack, edges_of(*setup.stack)), coarse,
                    Communicator::self());
}

void prepare_mesh(const Case& setup, Communicator comm, const std::filesystem::path& file) {
  if (kind_of(file) != FileKind::prepared) {
    throw InputError(file.string() + ": the name of a prepared mesh must end in .h5");
  }
  ImportOptions options = options_of(setup, comm);
  options.refine = 0;
  options.keep_curves = true;
  options.capacity.bytes = infinity;  // it will be solved on elsewhere
  about_file(setup.mesh, [&] {
    if (checked_kind(setup.mesh, comm) == FileKind::prepared) {
      throw InputError("this mesh is prepared already");
    }
    comm.on_root([&] {
      RawMesh raw = import_with_gmsh(options);
      check_keys(setup.mesh, raw);
      // In Morton order, each slab is a compact part of the mesh.
      order_locally(raw);
      raw.id_limit = std::ssize(raw.points);
      write_prepared(raw, file);
    });
  });
}

}  // namespace backheat

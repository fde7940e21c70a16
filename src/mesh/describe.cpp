#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "mesh/files.hpp"
#include "mesh/geometry/measure.hpp"
#include "mesh/import/import.hpp"
#include "mesh/import/prepared.hpp"

namespace backheat {
namespace {

using namespace meshing;

/// The size of a group, or of all cells.
struct Tally {
  std::int64_t elements = 0;
  double measure = 0.0;
  Box box;
};

struct Survey {
  RawMesh mesh;
  Tally cells;
  std::vector<Tally> groups;
  std::map<std::string, std::int64_t> shapes;
};

std::string name_of(Shape shape) {
  const ReferenceCell& cell = ReferenceCell::of(shape);
  const std::map<Shape, std::string> names{
      {Shape::line2, "lines"},          {Shape::triangle3, "triangles"},
      {Shape::quad4, "quadrilaterals"}, {Shape::tetra4, "tetrahedra"},
      {Shape::hexa8, "hexahedra"},      {Shape::prism6, "prisms"},
      {Shape::pyramid5, "pyramids"}};
  return fmt::format("{} of {} nodes", names.at(cell.linear), cell.node_count);
}

Survey survey(const std::filesystem::path& file) {
  Survey result;
  RawMesh& mesh = result.mesh;
  const FileKind kind = checked_kind(file);
  // Curved elements give the measures of a CAD model, rather than those of its facets.
  mesh = kind == FileKind::prepared
             ? read_prepared(file, Communicator::self(), [](const RawMesh&) {})
             : import_with_gmsh({.file = file, .keep_curves = is_cad(kind), .untangle = false});
  result.groups.resize(mesh.groups.size());
  for (const ElementSet& set : mesh.sets) {
    const Moments moments = moments_of(set.shape, set.nodes, mesh.points, false);
    const auto add_to = [&](Tally& tally) {
      tally.elements += set.total;
      tally.measure += moments.measure;
      tally.box.add(moments.box);
    };
    for (const int group : set.groups) add_to(result.groups[group]);
    if (!mesh.is_cell(set)) continue;
    add_to(result.cells);
    result.shapes[name_of(mesh.order == 1 ? set.reference().linear : set.shape)] += set.total;
  }
  return result;
}

std::string as_json(const Survey& survey) {
  using Json = nlohmann::ordered_json;
  const RawMesh& mesh = survey.mesh;
  Json groups = Json::array();
  for (std::size_t g = 0; g < mesh.groups.size(); ++g) {
    const Group& group = mesh.groups[g];
    const Tally& tally = survey.groups[g];
    if (tally.elements == 0) continue;
    groups.push_back({{"name", group.name},
                      {"number", group.number},
                      {"dimension", group.dimension},
                      {"measure", tally.measure},
                      {"elements", tally.elements},
                      {"physical", group.kind == Group::Kind::physical},
                      {"lower", tally.box.lower},
                      {"upper", tally.box.upper}});
  }
  const Json whole{{"format", 1},
                   {"kind", "mesh"},
                   {"dimension", mesh.dimension},
                   {"cells", survey.cells.elements},
                   {"measure", survey.cells.measure},
                   {"order", mesh.order},
                   {"shapes", survey.shapes},
                   {"unit", mesh.stated_unit > 0 ? Json(mesh.stated_unit) : Json()},
                   {"lower", survey.cells.box.lower},
                   {"upper", survey.cells.box.upper},
                   {"groups", groups},
                   {"warnings", mesh.warnings}};
  return whole.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string as_text(const Survey& survey, const std::filesystem::path& file) {
  const RawMesh& mesh = survey.mesh;
  const auto span_of = [](const Box& box) {
    return fmt::format("{} to {}", place_of(box.lower, 1.0), place_of(box.upper, 1.0));
  };
  std::string text = fmt::format("{}: a {}-D mesh of {} cells, in the file's own units",
                                 file.string(), mesh.dimension, survey.cells.elements);
  text += mesh.stated_unit > 0 ? fmt::format(" ({} m)\n", mesh.stated_unit) : "\n";
  for (const auto& [name, count] : survey.shapes) text += fmt::format("  {} {}\n", count, name);
  text += fmt::format("  {} {:.7g}, from {}\n",
                      std::array{"length", "area", "volume"}.at(mesh.dimension - 1),
                      survey.cells.measure, span_of(survey.cells.box));

  std::size_t width = 4;
  for (const Group& group : mesh.groups) width = std::max(width, group.name.size());
  text += fmt::format("\n  {:8} {:>6}  {:{}} {:>13}  {}\n", "kind", "number", "name", width,
                      "measure", "bounding box");
  bool has_entities = false;
  for (std::size_t g = 0; g < mesh.groups.size(); ++g) {
    const Group& group = mesh.groups[g];
    if (survey.groups[g].elements == 0) continue;
    has_entities = has_entities || group.kind == Group::Kind::entity;
    text += fmt::format("  {:8} {:6}  {:{}} {:13.7g}  {}\n", noun_for(group.dimension),
                        group.number, group.name == std::to_string(group.number) ? "" : group.name,
                        width, survey.groups[g].measure, span_of(survey.groups[g].box));
  }
  if (has_entities) {
    text +=
        "\nWhere the file has no groups, its own solids and faces are listed. Select them by "
        "number (on = 3),\nby plane (on = { z = 0 }), by box, or as all outer faces "
        "(on = { outer = true }).\n";
  }
  for (const std::string& warning : mesh.warnings) text += fmt::format("warning: {}\n", warning);
  return text;
}

}  // namespace

std::string describe_mesh(const std::filesystem::path& file, bool json) {
  try {
    return json ? as_json(survey(file)) : as_text(survey(file), file);
  } catch (const InputError& error) {
    Origin{file.string()}.fail(error.what());
  }
}

}  // namespace backheat

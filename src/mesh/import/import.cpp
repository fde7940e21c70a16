#include "mesh/import/import.hpp"

#include <fmt/format.h>
#include <gmsh.h>

#include <algorithm>
#include <fstream>
#include <numeric>

#include "mesh/geometry/box.hpp"
#include "mesh/import/child_process.hpp"
#include "mesh/import/gmsh_copy.hpp"
#include "mesh/import/screening.hpp"
#include "mesh/pipeline/checks.hpp"

namespace backheat::meshing {
namespace {

constexpr double gmsh_bytes_per_cell = 250;
constexpr double step_import_unit = 1e-3;  // OpenCASCADE converts a STEP file to millimetres

/// A running Gmsh whose errors are thrown and whose warnings are kept.
class Session {
 public:
  explicit Session(const std::map<std::string, double>& parameters) {
    std::vector<std::string> words{"gmsh"};
    for (const auto& [name, value] : parameters) {
      words.insert(words.end(), {"-setnumber", name, fmt::format("{}", value)});
    }
    std::vector<char*> arguments;
    arguments.reserve(words.size());
    for (std::string& word : words) arguments.push_back(word.data());
    gmsh::initialize(static_cast<int>(arguments.size()), arguments.data(), false);
    gmsh::option::setNumber("General.Verbosity", 2);
    // An exception from within one of its OpenMP regions would lose the message.
    gmsh::option::setNumber("General.AbortOnError", 1);
    gmsh::logger::start();
  }

  void run(const std::function<void()>& step) {
    try {
      step();
    } catch (const std::string&) {
      read_log();
      throw;
    }
    read_log();
  }

  std::vector<std::string> warnings;

 private:
  void read_log() {
    constexpr std::size_t most_warnings = 3;
    std::vector<std::string> log;
    gmsh::logger::get(log);
    for (; lines_read_ < log.size(); ++lines_read_) {
      const std::string& line = log[lines_read_];
      const std::string text = line.substr(std::min(line.size(), line.find(": ") + 2), 400);
      if (line.starts_with("Error")) throw InputError("Gmsh says: " + text);
      const std::string warning = "Gmsh warns: " + text;
      // Tangled cells are mended or refused by our own check.
      const bool is_ours = text.find("worst distortion") != std::string::npos;
      if (line.starts_with("Warning") && !is_ours && warnings.size() < most_warnings &&
          std::ranges::count(warnings, warning) == 0) {
        warnings.push_back(warning);
      }
    }
  }

  std::size_t lines_read_ = 0;
};

void check_gmsh_memory(double cells, const char* mend) {
  if (cells * gmsh_bytes_per_cell <= machine_memory()) return;
  throw InputError(
      fmt::format("Gmsh would make about {:.2g} cells, too many for the {:.3g} GB of "
                  "memory here; {}",
                  cells, machine_memory() / 1e9, mend));
}

bool is_flat(int surface) {
  std::vector<std::size_t> tags;
  std::vector<double> x;
  std::vector<double> parameters;
  gmsh::model::mesh::getNodes(tags, x, parameters, 2, surface, true, false);
  std::vector<Point> offsets;
  for (std::size_t i = 0; i < x.size(); i += 3) {
    offsets.push_back({x[i] - x[0], x[i + 1] - x[1], x[i + 2] - x[2]});
  }
  if (offsets.empty()) return true;
  const Point first = std::ranges::max(offsets, {}, norm);
  const Point second =
      std::ranges::max(offsets, {}, [&](const Point& p) { return norm(cross(first, p)); });
  const Point normal = cross(first, second);
  return std::ranges::all_of(offsets, [&](const Point& p) {
    return std::abs(dot(p, normal)) <= 1e-9 * norm(first) * norm(normal);
  });
}

/// Whether new nodes have to be moved on to the model's curves and surfaces.
bool has_curved_geometry() {
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities);
  return std::ranges::any_of(entities, [](const std::pair<int, int>& entity) {
    std::string type;
    gmsh::model::getType(entity.first, entity.second, type);
    if (type.starts_with("Discrete") || type == "Line" || type == "Plane") return false;
    return entity.first == 1 || (entity.first == 2 && !is_flat(entity.second));
  });
}

/// Imports solids, fuses those that touch, and sets the size of their cells.
void open_cad(const ImportOptions& options, FileKind kind) {
  gmsh::vectorpair shapes;
  gmsh::model::occ::importShapes(options.file.string(), shapes, true,
                                 kind == FileKind::step ? "step" : "brep");
  if (shapes.empty()) throw InputError("it holds no shapes");
  if (shapes.size() > 1) gmsh::model::occ::removeAllDuplicates();
  gmsh::model::occ::synchronize();

  const int dimension = gmsh::model::getDimension();
  gmsh::model::getEntities(shapes, dimension);
  double measure = 0.0;
  for (const auto& [own_dimension, tag] : shapes) {
    double mass = 0.0;
    gmsh::model::occ::getMass(own_dimension, tag, mass);
    measure += std::abs(mass);
  }
  Box box;
  gmsh::model::getBoundingBox(-1, -1, box.lower[0], box.lower[1], box.lower[2], box.upper[0],
                              box.upper[1], box.upper[2]);
  // By default 20 cells along the model and 5,000 cubes within it, whichever is finer.
  double size = std::min(box.size() / 20, std::pow(measure / 5000, 1.0 / dimension));
  if (options.size)
    size = *options.size / (kind == FileKind::step ? step_import_unit : options.unit);
  check_gmsh_memory(measure / std::pow(size, dimension) * (dimension == 3 ? 4.5 : 2),
                    "use a larger `size`");
  gmsh::option::setNumber("Mesh.MeshSizeFromPoints", 0);
  gmsh::option::setNumber("Mesh.MeshSizeMax", size);
  gmsh::option::setNumber("Mesh.MinimumCirclePoints", 13);
  gmsh::option::setNumber("Mesh.MinimumCurvePoints", 5);
}

/// Gmsh silently drops all but the first statement of a last line that has no line break.
void require_whole_last_line(const std::string& file) {
  std::ifstream script(file, std::ios::binary);
  std::string line;
  while (std::getline(script, line) && !script.eof()) continue;
  if (std::ranges::count(line.substr(0, line.find("//")), ';') < 2) return;
  throw InputError("Gmsh would read only a part of its last line; end the file with a line break");
}

/// Meshes the model unless its script has done so.
void generate(Session& session) {
  const int dimension = gmsh::model::getDimension();
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dimension);
  const auto is_bare = [](const std::pair<int, int>& entity) {
    std::vector<int> types;
    gmsh::model::mesh::getElementTypes(types, entity.first, entity.second);
    return types.empty();
  };
  if (dimension < 1 || std::ranges::none_of(entities, is_bare)) return;
  session.run([&] { gmsh::model::mesh::generate(dimension); });
  // Meshing may merge duplicate entities.
  gmsh::model::getEntities(entities, dimension);
  if (const auto bare = std::ranges::find_if(entities, is_bare); bare != entities.end()) {
    throw InputError(fmt::format("Gmsh could not mesh {} {}; check its geometry in Gmsh",
                                 noun_for(dimension), bare->second));
  }
}

/// Lets Gmsh make the nodes that must follow curved geometry. Returns how often it has refined.
int follow_curves(Session& session, const ImportOptions& options) {
  const CellCounts cells = count_gmsh_cells();
  const auto [dimension, own_order] = dimension_and_order(cells);
  const int order = options.keep_curves ? 2 : options.order.value_or(own_order);
  if ((options.refine == 0 && order <= own_order) || !has_curved_geometry()) return 0;
  check_capacity(cells, options.refine, order, options.capacity);
  check_gmsh_memory(
      std::reduce(cells.begin(), cells.end()) * order * std::pow(2.0, dimension * options.refine),
      "lower `refine`, or refine a prepared mesh (backheat prepare) in parallel");
  session.run([&] {
    for (int level = 0; level < options.refine; ++level) gmsh::model::mesh::refine();
    if (order == 2) gmsh::model::mesh::setOrder(2);
  });
  return options.refine;
}

void undo_partition() {
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities);
  const auto is_part = [](const std::pair<int, int>& entity) {
    std::string type;
    gmsh::model::getType(entity.first, entity.second, type);
    return type.starts_with("Partition");
  };
  if (std::ranges::any_of(entities, is_part)) gmsh::model::mesh::unpartition();
}

RawMesh run_gmsh(const ImportOptions& options, FileKind kind, const Screening& screening) {
  Session session(options.parameters);
  const std::string file = options.file.string();
  session.run([&] {
    if (is_cad(kind)) {
      open_cad(options, kind);
    } else if (kind == FileKind::geo) {
      require_whole_last_line(file);
      gmsh::open(file);
    } else {
      gmsh::option::setNumber("Mesh.ReadGroupsOfElements", 0);
      gmsh::merge(file);  // `open` would also run a FILE.opt beside it
      // Gmsh takes a universal file's material numbers for groups.
      if (kind == FileKind::unv) gmsh::model::removePhysicalGroups();
    }
  });
  const bool has_geometry = kind == FileKind::geo || is_cad(kind);
  if (has_geometry) generate(session);
  undo_partition();
  const int own_order = dimension_and_order(count_gmsh_cells()).second;
  const int refined = has_geometry ? follow_curves(session, options) : 0;

  const std::function<void()> read_by_group = [&] {
    gmsh::clear();
    gmsh::option::setNumber("Mesh.SwitchElementTags", 1);
    session.run([&] { gmsh::merge(file); });
  };
  RawMesh mesh = copy_from_gmsh(screening.is_msh2 ? read_by_group : nullptr, screening.groups,
                                options.only_walls);
  mesh.order = own_order;
  mesh.refined = refined;
  mesh.warnings = session.warnings;
  if (has_geometry && own_order == 1 && options.untangle) straighten_tangled_cells(mesh);
  return mesh;
}

}  // namespace

RawMesh import_with_gmsh(const ImportOptions& options) {
  const FileKind kind = checked_kind(options.file);
  const Screening screening = screen_file(options.file, kind);
  check_parameters(options.file, options.parameters);
  // Reading a sound mesh takes far less than this. Meshing may take any time.
  const auto bytes = static_cast<double>(file_size(options.file));
  const Allowance allowance = kind == FileKind::msh || kind == FileKind::unv
                                  ? Allowance{2e8 + 100 * bytes, 5 + bytes / 2e5}
                                  : Allowance{machine_memory(), 0};
  RawMesh mesh = run_apart([&] { return run_gmsh(options, kind, screening); }, allowance);
  mesh.parameters = options.parameters;
  mesh.size = options.size.value_or(0.0);
  mesh.stated_unit = screening.stated_unit;
  if (kind == FileKind::step) {
    for (Point& point : mesh.points) point = (step_import_unit / mesh.stated_unit) * point;
  }
  return mesh;
}

}  // namespace backheat::meshing

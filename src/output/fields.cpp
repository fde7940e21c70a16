#include "output/fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "output/fields_files.hpp"
#include "output/hdf5.hpp"
#include "output/xdmf.hpp"
#include "parallel/error.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

// The body, then the patches.
std::vector<const Patch*> parts_of(const FieldSet& snapshot) {
  std::vector<const Patch*> parts{&snapshot.body};
  for (const Patch& patch : snapshot.patches) parts.push_back(&patch);
  return parts;
}

std::string group_of(std::size_t part) {
  return part == 0 ? "/body" : fmt::format("/patch_{}", part);
}

// A path that is new to `datasets`, and means nothing special to HDF5 or XDMF.
std::string dataset_path(const std::string& group, std::string name,
                         std::span<const Hdf5Dataset> datasets) {
  std::replace_if(
      name.begin(), name.end(), [](unsigned char c) { return c > 127 || !std::isalnum(c); }, '_');
  std::string path = group + "/" + (name.empty() ? "_" : name);
  const auto taken = [&](const Hdf5Dataset& dataset) { return dataset.path == path; };
  while (std::any_of(datasets.begin(), datasets.end(), taken)) path += '_';
  return path;
}

void require_sizes(std::span<const Field> fields, std::size_t count) {
  for (const Field& field : fields) {
    if ((field.components == 1 || field.components == 3) &&
        field.values.size() == count * field.components) {
      continue;
    }
    throw Error(fmt::format("the field '{}' has {} values of {} components for {} places",
                            field.name, field.values.size(), field.components, count));
  }
}

}  // namespace

struct FieldWriter::State {
  const Mesh& mesh;
  fs::path folder;
  std::optional<XdmfIndex> index;  // on the root
  int step = 0;                    // the next one
  std::optional<double> last_time;
  std::vector<std::vector<int>> blocks;  // of each part, once the mesh is written
  std::vector<XdmfGrid> grids;           // of each part, without fields

  void validate(const FieldSet& snapshot) const {
    if (step > 0 && snapshot.time.has_value() != last_time.has_value()) {
      throw Error("steady fields and a time series cannot share a folder");
    }
    if (snapshot.time && (!std::isfinite(*snapshot.time) || snapshot.time <= last_time)) {
      throw Error(fmt::format("fields at {} s do not follow those before", *snapshot.time));
    }
    require_sizes(snapshot.nodal, mesh.points.size());
    std::vector<std::vector<int>> given;
    for (const Patch* part : parts_of(snapshot)) {
      std::size_t elements = 0;
      for (const int block : part->blocks) elements += mesh.blocks.at(block).size();
      require_sizes(part->fields, elements);
      given.push_back(part->blocks);
    }
    if (!blocks.empty() && given != blocks) {
      throw Error("a snapshot's patches differ from those of the one before");
    }
  }

  void write_mesh(std::span<const Patch* const> parts) {
    const std::string file = mesh_file_name(step);
    std::vector<Grid> arrays(parts.size());
    std::vector<Hdf5Dataset> datasets;
    grids.clear();
    for (std::size_t part = 0; part < parts.size(); ++part) {
      Grid& grid = arrays[part];
      grid = make_grid(mesh, parts[part]->blocks, part == 0 ? GridPoints::all : GridPoints::used);
      const std::string cells = group_of(part) + "/connectivity";
      const std::string points = group_of(part) + "/coordinates";
      datasets.push_back({cells,
                          grid.layout.columns,
                          std::span<const std::int64_t>(grid.connectivity),
                          {{"topology", grid.layout.topology}}});
      datasets.push_back({points, 3, std::span<const double>(grid.coordinates), {{"unit", "m"}}});
      grids.push_back(
          {.name = parts[part]->name.empty() ? group_of(part).substr(1) : parts[part]->name,
           .layout = grid.layout,
           .connectivity_source = fmt::format("{}:{}", file, cells),
           .coordinates_source = fmt::format("{}:{}", file, points)});
    }
    const std::vector<Hdf5Attribute> attributes{{"format", fields_format}};
    write_hdf5(mesh.comm, folder / file, attributes, datasets);
    for (const Patch* part : parts) blocks.push_back(part->blocks);
  }

  // Gives the grids with their fields, as the index describes them.
  std::vector<XdmfGrid> write_values(const FieldSet& snapshot) const {
    const std::string file = snapshot_file_name(step);
    std::vector<XdmfGrid> described = grids;
    std::vector<Hdf5Dataset> datasets;
    const auto add = [&](std::size_t part, const Field& field, bool nodal) {
      std::span<const double> values = field.values;
      if (nodal)
        values = values.first(static_cast<std::size_t>(mesh.owned_count) * field.components);
      const std::string path = dataset_path(group_of(part), field.name, datasets);
      datasets.push_back(
          {path, field.components, values, {{"name", field.name}, {"unit", field.unit}}});
      described[part].fields.push_back(
          {field.name, field.unit, field.components, nodal, file + ":" + path});
    };
    for (const Field& field : snapshot.nodal) add(0, field, true);
    const auto parts = parts_of(snapshot);
    for (std::size_t part = 0; part < parts.size(); ++part) {
      for (const Field& field : parts[part]->fields) add(part, field, false);
    }

    std::vector<Hdf5Attribute> attributes{{"format", fields_format}};
    if (snapshot.time) attributes.push_back({"time", *snapshot.time});
    write_hdf5(mesh.comm, folder / file, attributes, datasets);
    std::erase_if(described, [](const XdmfGrid& grid) { return grid.layout.elements == 0; });
    return described;
  }
};

FieldWriter::FieldWriter(const Mesh& mesh, const fs::path& folder, std::optional<double> keep_until)
    : state_(new State{.mesh = mesh, .folder = folder}) {
  std::vector<double> kept;
  mesh.comm.on_root([&] {
    fs::create_directories(folder);
    // The index goes first, so that it never names a file that is gone.
    kept = state_->index.emplace(folder / fields_index_name, keep_until).times();
    for (const fs::path& file : fs::directory_iterator(folder)) {
      const std::optional<int> step = step_of_file(file);
      if (step && *step >= std::ssize(kept)) fs::remove(file);
    }
  });
  mesh.comm.broadcast(kept);
  state_->step = static_cast<int>(kept.size());
  if (!kept.empty()) state_->last_time = kept.back();
}

FieldWriter::~FieldWriter() = default;

std::optional<double> FieldWriter::last_time() const { return state_->last_time; }

void FieldWriter::write(const FieldSet& snapshot) {
  State& state = *state_;
  const Communicator& comm = state.mesh.comm;
  comm.together([&] { state.validate(snapshot); });
  if (state.blocks.empty()) state.write_mesh(parts_of(snapshot));
  const std::vector<XdmfGrid> grids = state.write_values(snapshot);
  comm.on_root([&] {
    if (snapshot.time) {
      state.index->append(*snapshot.time, grids);
    } else {
      state.index->replace(grids);
      if (state.step > 0) fs::remove(state.folder / snapshot_file_name(state.step - 1));
    }
  });
  state.last_time = snapshot.time;
  ++state.step;
}

}  // namespace backheat

#include "mesh/raw_mesh.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <iomanip>
#include <sstream>
#include <unordered_map>

namespace backheat::meshing {
namespace {

struct Writer {
  std::ostringstream text;

  void operator()(const std::string& word) { text << std::quoted(word) << ' '; }
  void operator()(double number) { text << fmt::format("{} ", number); }
  template <class Integer>
  void operator()(Integer value, std::int64_t /*limit*/) {
    text << static_cast<std::int64_t>(value) << ' ';
  }
  template <class List>
  void length(const List& list) {
    text << '\n' << list.size() << ' ';
  }
};

struct Reader {
  std::istringstream text;
  std::int64_t bytes;

  static void require(bool sound) {
    if (!sound) throw InputError("its header is damaged");
  }
  void operator()(std::string& word) { require(static_cast<bool>(text >> std::quoted(word))); }
  void operator()(double& number) { require(static_cast<bool>(text >> number)); }
  /// An integer below a limit; a negative limit allows any int.
  template <class Integer>
  void operator()(Integer& value, std::int64_t limit) {
    std::int64_t number = 0;
    require(text >> number && (limit < 0 || (number >= 0 && number < limit)));
    value = static_cast<Integer>(number);
  }
  template <class List>
  void length(List& list) {
    std::size_t count = 0;
    (*this)(count, bytes);
    list.resize(count);
  }
};

using Parameters = std::vector<std::pair<std::string, double>>;

/// The header's layout, for reading and for writing.
template <class Archive, class Raw>
void visit_header(Archive& field, Raw& mesh, Parameters& parameters) {
  constexpr std::int64_t most = std::int64_t{1} << 48;
  field(mesh.dimension, 4);
  field(mesh.order, 3);
  field(mesh.refined, 64);
  field(mesh.id_limit, most);
  field(mesh.stated_unit);
  field(mesh.size);
  for (auto& axis : mesh.axes) {
    for (auto& component : axis) field(component);
  }
  field.length(parameters);
  for (auto& [name, value] : parameters) {
    field(name);
    field(value);
  }
  field.length(mesh.warnings);
  for (auto& warning : mesh.warnings) field(warning);
  field.length(mesh.groups);
  for (auto& group : mesh.groups) {
    field(group.name);
    field(group.number, -1);
    field(group.dimension, mesh.dimension + 1);
    field(group.kind, static_cast<int>(Group::Kind::geometric));
  }
  field.length(mesh.sets);
  for (auto& set : mesh.sets) {
    field.length(set.groups);
    for (auto& group : set.groups) field(group, std::ssize(mesh.groups));
    field(set.shape, shape_count);
    field(set.total, most);
  }
}

}  // namespace

std::int64_t RawMesh::cell_count() const {
  std::int64_t count = 0;
  for (const ElementSet& set : sets) count += is_bulk(set) ? set.total : 0;
  return count;
}

std::string header_of(const RawMesh& mesh) {
  Writer writer;
  Parameters parameters(mesh.parameters.begin(), mesh.parameters.end());
  visit_header(writer, mesh, parameters);
  return writer.text.str();
}

RawMesh from_header(const std::string& header) {
  Reader reader{std::istringstream(header), std::ssize(header)};
  RawMesh mesh;
  Parameters parameters;
  visit_header(reader, mesh, parameters);
  mesh.parameters.insert(parameters.begin(), parameters.end());
  Reader::require(mesh.dimension > 0 && mesh.order > 0 && mesh.cell_count() > 0);
  int dimension = mesh.dimension;
  for (const ElementSet& set : mesh.sets) {
    Reader::require(set.reference().dimension <= dimension && !set.groups.empty());
    dimension = set.reference().dimension;
  }
  return mesh;
}

std::vector<std::int32_t> find_or_add(std::span<const NodeRecord> wanted,
                                      std::vector<std::int64_t>& ids, std::vector<Point>& points) {
  std::unordered_map<std::int64_t, std::int32_t> numbers;
  for (const NodeRecord& node : wanted) numbers.try_emplace(node.id, -1);
  for (std::size_t i = 0; i < ids.size(); ++i) {
    const auto found = numbers.find(ids[i]);
    if (found != numbers.end()) found->second = static_cast<std::int32_t>(i);
  }
  std::vector<std::int32_t> local;
  local.reserve(wanted.size());
  for (const NodeRecord& node : wanted) {
    std::int32_t& number = numbers[node.id];
    if (number < 0) {
      number = static_cast<std::int32_t>(ids.size());
      ids.push_back(node.id);
      points.push_back(node.point);
    }
    local.push_back(number);
  }
  return local;
}

std::string noun_for(int dimension) {
  return std::array{"point", "curve", "surface", "volume"}.at(dimension);
}

std::string place_of(const Point& point, double unit) {
  // Rounding errors differ with the number of ranks, and must not show.
  Point shown = (1 / unit) * point;
  for (double& x : shown) x = std::abs(x) <= 1e-9 * norm(shown) ? 0.0 : x * (1 + 1e-11);
  return fmt::format("({:.6g})", fmt::join(shown, ", "));
}

}  // namespace backheat::meshing

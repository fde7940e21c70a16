#include "mesh/fixtures.hpp"

#include <map>
#include <numeric>

#include "mesh/geometry/search.hpp"
#include "support/catch.hpp"

namespace backheat::test {

using namespace meshing;

const char* const two_cubes = R"(
DefineConstant[ kind = 0, n = 2, serendipity = 0 ];
Point(1) = {0, 0, 0, 1 / n};
a[] = Extrude {0, 1, 0} { Point{1}; Layers{n}; };
If (kind == 1 || kind == 3)
  b[] = Extrude {0, 0, 1} { Curve{a[1]}; Layers{n}; Recombine; };
Else
  b[] = Extrude {0, 0, 1} { Curve{a[1]}; Layers{n}; };
EndIf
If (kind == 0)
  c[] = Extrude {1, 0, 0} { Surface{b[1]}; };
Else
  c[] = Extrude {1, 0, 0} { Surface{b[1]}; Layers{n}; Recombine; };
EndIf
If (kind == 1 || kind == 2)
  d[] = Extrude {1, 0, 0} { Surface{c[0]}; Layers{n}; Recombine; };
Else
  d[] = Extrude {1, 0, 0} { Surface{c[0]}; };
EndIf
If (serendipity) Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1; EndIf
Physical Volume("left", 1) = {c[1]};
Physical Volume("right", 2) = {d[1]};
Physical Surface("middle", 3) = {c[0]};
Physical Surface("end", 4) = {d[0]};
)";

const char* const disc = R"(
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Transfinite Curve{1} = 13;
Physical Surface("disc") = {1};
Physical Curve("rim") = {1};
)";

std::string MeshCase::refusal() const {
  try {
    load();
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

void MeshCase::add_interface(const std::string& name, const std::vector<Selector>& on) {
  InterfaceSection& section = interfaces.emplace_back();
  section.name = name;
  section.origin.key = "interface." + name;
  section.on = {section.origin, on};
  selections.push_back(section.on);
}

Selector named(const std::string& name) { return {.text = name}; }

Selector numbered(int number) { return {.kind = Selector::Kind::number, .number = number}; }

Selector plane(int axis, double position) {
  Selector selector{.kind = Selector::Kind::plane, .axis = axis};
  selector.text = std::string(1, "xyz"[axis]) + "=" + std::to_string(position);
  selector.from[axis] = position;
  return selector;
}

std::vector<int> blocks_named(const Mesh& mesh, const std::string& name, Wanted wanted) {
  return blocks_of(mesh.select({{}, {named(name)}}, wanted));
}

double measure_of(const Mesh& mesh, const std::vector<int>& blocks) {
  double sum = 0.0;
  for (const int block : blocks) sum += mesh.blocks[block].measure;
  return sum;
}

double measure_of(const Mesh& mesh, Block::Role role) {
  double sum = 0.0;
  for (const Block& block : mesh.blocks) sum += block.role == role ? block.measure : 0.0;
  return sum;
}

namespace {

bool has_no_gaps(std::vector<std::int64_t> numbers) {
  std::ranges::sort(numbers);
  std::vector<std::int64_t> expected(numbers.size());
  std::iota(expected.begin(), expected.end(), 0);
  return numbers == expected;
}

void check_numbering(const Mesh& mesh) {
  const auto of_owned = [&](auto items) {
    items.resize(mesh.owned_count);
    return mesh.comm.all_gather(items);
  };
  const auto globals = of_owned(mesh.global_nodes);
  const auto ids = of_owned(mesh.node_ids);
  const auto points = of_owned(mesh.points);
  CHECK(std::ssize(ids) == mesh.total_nodes);
  CHECK((std::ranges::is_sorted(globals) && has_no_gaps(globals) && has_no_gaps(ids)));
  int wrong_ghosts = 0;
  for (std::size_t node = 0; node < mesh.points.size(); ++node) {
    const std::int64_t global = mesh.global_nodes[node];
    if (ids.at(global) != mesh.node_ids[node] ||
        norm(points[global] - mesh.points[node]) > 1e-12 * norm(mesh.upper - mesh.lower)) {
      ++wrong_ghosts;
    }
  }
  CHECK(wrong_ghosts == 0);
  std::vector<std::int64_t> elements;
  for (const Block& block : mesh.blocks) std::ranges::copy(block.ids, std::back_inserter(elements));
  CHECK(has_no_gaps(mesh.comm.all_gather(elements)));
}

}  // namespace

void check_sound(const Mesh& mesh) {
  check_numbering(mesh);
  if (mesh.dimension == 1) return;
  // The flux of x through the outer faces is the dimension times the signed volume.
  double volume = 0.0;
  double flux = 0.0;
  for (const Block& block : mesh.blocks) {
    const Quadrature& rule = block.reference().quadrature(3 * block.reference().order + 1);
    const std::vector<BasisAt> table = tabulate(block.reference(), rule.points);
    for (std::size_t e = 0; e < block.size(); ++e) {
      for (std::size_t q = 0; q < table.size(); ++q) {
        const Mapping at = element_of(mesh, block, e).map(table[q]);
        if (block.role == Block::Role::cell) volume += rule.weights[q] * at.determinant(mesh.axes);
        if (block.role != Block::Role::outer) continue;
        flux +=
            rule.weights[q] * at.stretch() * dot(at.position - mesh.lower, at.normal(mesh.axes));
      }
    }
  }
  CHECK(mesh.comm.sum(flux) == Approx(mesh.dimension * mesh.comm.sum(volume)).epsilon(1e-9));
  CHECK(mesh.comm.sum(volume) > 0.0);
}

void check_as_on_one_rank(const Case& setup, const Mesh& mesh) {
  if (mesh.comm.size() == 1) return;
  const Mesh whole = load_mesh(setup, Communicator::self());
  REQUIRE(whole.blocks.size() == mesh.blocks.size());
  CHECK(whole.bodies == mesh.bodies);
  CHECK(whole.total_nodes == mesh.total_nodes);
  int differences = 0;
  for (std::size_t b = 0; b < mesh.blocks.size(); ++b) {
    const Block& part = mesh.blocks[b];
    const Block& all = whole.blocks[b];
    std::map<std::int64_t, std::size_t> places;
    for (std::size_t e = 0; e < all.size(); ++e) places[all.ids[e]] = e;
    const std::size_t width = part.reference().node_count;
    for (const auto nodes : {&Block::nodes, &Block::opposite}) {
      for (std::size_t at = 0; at < (part.*nodes).size(); ++at) {
        const std::int32_t own = (part.*nodes)[at];
        const std::int32_t other = (all.*nodes)[places[part.ids[at / width]] * width + at % width];
        if (mesh.node_ids[own] != whole.node_ids[other] ||
            norm(mesh.points[own] - whole.points[other]) > 1e-12 * norm(mesh.upper - mesh.lower)) {
          ++differences;
        }
      }
    }
    if (part.total_count != all.total_count) ++differences;
  }
  CHECK(differences == 0);
}

}  // namespace backheat::test

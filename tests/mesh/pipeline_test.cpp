#include <numbers>
#include <set>

#include "mesh/fixtures.hpp"
#include "mesh/geometry/search.hpp"
#include "support/catch.hpp"

using namespace backheat;
using namespace backheat::meshing;
using namespace backheat::test;

namespace {

/// A square of 4 x 4 unit quadrilaterals.
const char* const grid = R"(
Point(1) = {0, 0, 0};
a[] = Extrude {4, 0, 0} { Point{1}; Layers{4}; };
Extrude {0, 4, 0} { Curve{a[1]}; Layers{4}; Recombine; }
)";

/// Two unit cubes with their own nodes, of which the second starts at x = 1 + gap.
const char* const loose_cubes = R"(
SetFactory("OpenCASCADE");
DefineConstant[ gap = 0, shift = 0 ];
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1 + gap, shift, 0, 1, 1, 1};
MeshSize{1:8} = 0.5;
MeshSize{9:16} = 0.35;
Physical Volume("left") = {1};
Physical Volume("right") = {2};
Physical Surface("left_end") = {2};
Physical Surface("right_start") = {7};
)";

/// Whether all the nodes of every face are among those of the cells of its own side.
bool faces_keep_to_their_side(const Mesh& mesh) {
  std::vector<std::set<std::int64_t>> ids_of;
  for (const Block& block : mesh.blocks) {
    std::vector<std::int64_t> ids;
    for (const std::int32_t node : block.nodes) ids.push_back(mesh.node_ids[node]);
    ids = mesh.comm.all_gather(ids);
    ids_of.emplace_back(ids.begin(), ids.end());
  }
  return std::ranges::all_of(mesh.blocks, [&](const Block& block) {
    const auto are_in = [&](const std::vector<std::int32_t>& nodes, int cells) {
      return cells < 0 || std::ranges::all_of(nodes, [&](std::int32_t node) {
               return ids_of[cells].contains(mesh.node_ids[node]);
             });
    };
    return are_in(block.nodes, block.neighbours[0]) && are_in(block.opposite, block.neighbours[1]);
  });
}

}  // namespace

TEST_CASE("every solid shape is refined, raised and split alike on any ranks", "[parallel]") {
  MeshCase setup("cubes.geo", two_cubes);
  const int kind = GENERATE(0, 1, 2, 3);
  const auto [order, refine, serendipity] =
      GENERATE(table<int, int, int>({{1, 0, 0}, {1, 1, 1}, {2, 0, 1}, {2, 1, 0}}));
  CAPTURE(kind, order, refine, serendipity);
  setup.mesh.parameters = {{"kind", kind}, {"serendipity", serendipity}};
  setup.mesh.order = order;
  setup.mesh.refine = refine;
  setup.mesh.unit = 1e-6;
  setup.add_interface("bond", {named("middle")});
  const Mesh mesh = setup.load();
  check_sound(mesh);
  check_as_on_one_rank(setup, mesh);
  CHECK(faces_keep_to_their_side(mesh));
  CHECK(mesh.order == order);
  CHECK(mesh.bodies.size() == 1);
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(2e-18));
  CHECK(measure_of(mesh, Block::Role::outer) == Approx(10e-12));
  CHECK(measure_of(mesh, Block::Role::interface) == Approx(1e-12));
  if (kind == 3)
    CHECK(std::ranges::any_of(mesh.blocks, [](const Block& block) {
      return block.reference().linear == Shape::pyramid5;
    }));
  if (kind == 1 && !(order == 2 && serendipity == 1)) {
    CHECK(mesh.total_nodes == 2 * std::pow(2 * order * (1 << refine) + 1, 3));
  }
  int wrong = 0;
  for (const Block& block : mesh.blocks) {
    for (std::size_t at = 0; at < block.opposite.size(); ++at) {
      const std::int32_t behind = block.nodes[at];
      const std::int32_t ahead = block.opposite[at];
      const Element face = element_of(mesh, block, at / block.reference().node_count);
      if (behind == ahead || norm(mesh.points[behind] - mesh.points[ahead]) > 1e-18 ||
          face.at_centre().normal(mesh.axes)[0] < 0.99) {
        ++wrong;
      }
    }
  }
  CHECK(wrong == 0);
}

TEST_CASE("one cell can be refined into equal parts for all ranks", "[parallel]") {
  MeshCase setup("cubes.geo", two_cubes);
  setup.mesh.parameters = {{"kind", 1}, {"n", 1}};
  const Mesh coarse = setup.load();
  check_sound(coarse);
  CHECK(coarse.total_nodes == 12);
  CHECK(measure_of(coarse, Block::Role::inner) == Approx(1.0));

  setup.mesh.refine = 4;
  const Mesh mesh = setup.load();
  CHECK(mesh.total_nodes == 33 * 17 * 17);
  const double ranks = mesh.comm.size();
  CHECK(mesh.blocks[0].size() + mesh.blocks[1].size() == Approx(8192 / ranks).epsilon(0.031));
  CHECK(mesh.owned_count == Approx(33 * 17 * 17 / ranks).epsilon(0.1));
}

TEST_CASE("new nodes follow the curves of a script", "[parallel]") {
  MeshCase setup("disc.geo", disc);
  const auto polygon = [](int sides) { return sides * std::sin(2 * std::numbers::pi / sides) / 2; };
  CHECK(measure_of(setup.load(), Block::Role::cell) == Approx(polygon(12)));
  setup.mesh.refine = 2;
  CHECK(measure_of(setup.load(), Block::Role::cell) == Approx(polygon(48)));
  setup.mesh.order = 2;
  const Mesh mesh = setup.load();
  check_sound(mesh);
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(std::numbers::pi).epsilon(1e-6));
}

TEST_CASE("a cell that a curve would tangle stays straight, with a warning", "[parallel]") {
  // The arc from 1 to 2 bulges past the opposite corner's sides.
  MeshCase setup("arch.geo", R"(
    Point(1) = {-1, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 0.5, 0}; Point(4) = {0, -1, 0};
    Circle(1) = {1, 4, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
    Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
    Transfinite Curve{:} = 2; Mesh.Algorithm = 1;
    DefineConstant[ own_order = 1 ];
    Mesh.ElementOrder = own_order;
  )");
  setup.mesh.order = 2;
  const Mesh mesh = setup.load();
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(0.5));
  CHECK_THAT(mesh.warnings.at(mesh.warnings.size() - 1), Contains("straight edges"));
  setup.mesh.parameters = {{"own_order", 2}};
  CHECK_THAT(setup.refusal(), Contains("tangled by its curved sides"));
}

TEST_CASE("interfaces that cross split a node four ways", "[parallel]") {
  MeshCase setup("grid.geo", grid);
  setup.add_interface("upright", {plane(0, 2.0)});
  CHECK(setup.load().total_nodes == 2 * 3 * 5);
  setup.add_interface("level", {plane(1, 1.0)});
  const Mesh mesh = setup.load();
  check_sound(mesh);
  check_as_on_one_rank(setup, mesh);
  CHECK(mesh.total_nodes == 2 * 3 * (2 + 4));
  CHECK(mesh.bodies.size() == 1);
  CHECK(measure_of(mesh, Block::Role::interface) == Approx(8.0));
}

TEST_CASE("an interface that ends in a body keeps the nodes of its rim", "[parallel]") {
  MeshCase setup("crack.geo", R"(
    SetFactory("OpenCASCADE");
    Box(1) = {0, 0, -1, 3, 3, 2};
    Rectangle(10) = {1, 1, 0, 1, 1};
    Transfinite Curve{13:16} = 4;
    Transfinite Surface{10};
    Surface{10} In Volume{1};
    Mesh.MeshSizeMax = 1;
    Physical Volume("body") = {1};
    Physical Surface("crack") = {10};
  )");
  const int order = GENERATE(1, 2);
  setup.mesh.order = order;
  const std::int64_t unsplit = setup.load().total_nodes;
  setup.add_interface("crack", {named("crack")});
  const Mesh mesh = setup.load();
  check_sound(mesh);
  check_as_on_one_rank(setup, mesh);
  CHECK(mesh.total_nodes - unsplit == (3 * order - 1) * (3 * order - 1));
}

TEST_CASE("a line in any direction is split, and may have separate bodies", "[parallel]") {
  MeshCase setup("line.geo", R"(
    For i In {0:4}
      Point(i + 1) = {0, 3 * i, -4 * i};
    EndFor
    Line(1) = {1, 2}; Line(2) = {3, 2}; Line(3) = {4, 5};
    Transfinite Curve{:} = 3;
    Physical Curve("bar") = {1:3};
    Physical Point("joint") = {2};
  )");
  setup.mesh.area = 0.5;
  setup.mesh.refine = 1;
  setup.add_interface("joint", {named("joint")});
  const Mesh mesh = setup.load();
  check_sound(mesh);
  check_as_on_one_rank(setup, mesh);
  CHECK(mesh.total_nodes == 15);
  CHECK(mesh.bodies.size() == 2);
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(7.5));
  CHECK(measure_of(mesh, Block::Role::outer) == Approx(2.0));
  CHECK(measure_of(mesh, Block::Role::interface) == Approx(0.5));
}

TEST_CASE("depth comes from the keys that fit the dimension", "[parallel]") {
  MeshCase setup("grid.geo", grid);
  setup.mesh.thickness = 0.25;
  CHECK(measure_of(setup.load(), Block::Role::outer) == Approx(4.0));
  setup.mesh.axisymmetric = true;
  CHECK_THAT(setup.refusal(), Contains("no `thickness`"));
  setup.mesh.thickness.reset();
  const Mesh mesh = setup.load();
  CHECK(mesh.blocks[0].measure == Approx(64 * std::numbers::pi));
  CHECK(mesh.blocks[0].centroid[0] == Approx(8.0 / 3));
  setup.mesh.axisymmetric = false;
  setup.mesh.area = 1.0;
  CHECK_THAT(setup.refusal(), Contains("`area` is for 1-D"));

  MeshCase round("disc.geo", disc);
  round.mesh.axisymmetric = true;
  CHECK_THAT(round.refusal(), Contains("x = -1"));
}

TEST_CASE("an interface needs two sides, and a face takes one interface", "[parallel]") {
  MeshCase setup("cubes.geo", two_cubes);
  setup.add_interface("a", {named("end")});
  CHECK_THAT(setup.refusal(), Contains("interface.a: \"end\" is on an outer surface"));
  setup.interfaces.clear();
  setup.add_interface("a", {named("middle")});
  setup.add_interface("b", {plane(0, 1.0)});
  CHECK_THAT(setup.refusal(), Contains("interface.b") && Contains("also in [interface.a]"));
}

TEST_CASE("volumes that touch or overlap must share nodes", "[parallel]") {
  MeshCase setup("cubes.geo", loose_cubes);
  for (const double gap : {0.0, 1e-6, -0.3}) {
    setup.mesh.parameters = {{"gap", gap}};
    const std::string message = setup.refusal();
    CHECK_THAT(message, Contains("\"left\" and \"right\" touch") && Contains("[interface."));
    CHECK_THROWS_WITH(load_mesh(setup, Communicator::self()), message);
  }
  setup.mesh.parameters = {{"gap", 1e-3}};
  CHECK(setup.load().bodies.size() == 2);
}

TEST_CASE("a tie integrates exactly over the overlap of faces that do not match", "[parallel]") {
  MeshCase setup("cubes.geo", loose_cubes);
  const double shift = GENERATE(0.0, 0.3);
  setup.mesh.order = GENERATE(1, 2);
  setup.mesh.parameters = {{"shift", shift}};
  setup.add_interface("contact", {named("left_end"), named("right_start")});
  const Mesh mesh = setup.load();
  check_sound(mesh);
  CHECK(mesh.bodies.size() == 1);
  REQUIRE(mesh.ties.size() == 1);
  CHECK(mesh.ties[0].measure == Approx(1 - shift).epsilon(1e-12));

  // The integral of y from the near side times z from the far one.
  double product = 0.0;
  double mismatch = 0.0;
  for (const TiePatch& patch : mesh.ties[0].patches) {
    for (const TiePoint& point : patch.points) {
      Point near{};
      Point far{};
      for (std::size_t a = 0; a < patch.near_nodes.size(); ++a) {
        near = near + point.near_values[a] * mesh.points[patch.near_nodes[a]];
        far = far + point.far_values[a] * mesh.points[patch.far_nodes[a]];
      }
      product += point.weight * near[1] * far[2];
      mismatch = std::max({mismatch, norm(near - point.position), norm(far - point.position)});
    }
  }
  CHECK(mismatch < 1e-12);
  CHECK(mesh.comm.sum(product) == Approx((1 - shift * shift) / 4).epsilon(1e-12));
}

TEST_CASE("ties join a thin film to both neighbours, and a shaft to its bore", "[parallel]") {
  MeshCase film("film.geo", R"(
    SetFactory("OpenCASCADE");
    Rectangle(1) = {0, -1, 0, 1, 1};
    Rectangle(2) = {0, 0, 0, 1, 0.001};
    Rectangle(3) = {0, 0.001, 0, 1, 1};
    Transfinite Curve{1:4} = 4; Transfinite Curve{5, 7} = 6; Transfinite Curve{6, 8} = 2;
    Transfinite Curve{9:12} = 3; Transfinite Surface{:};
  )");
  film.add_interface("both", {plane(1, 0.0), plane(1, 0.001)});
  film.mesh.thickness = 3.0;
  CHECK(film.load().ties.at(0).measure == Approx(6.0).epsilon(1e-12));

  MeshCase shaft("shaft.geo", R"(
    SetFactory("OpenCASCADE");
    Circle(1) = {0, 0, 0, 1}; Circle(2) = {0, 0, 0, 1}; Circle(3) = {0, 0, 0, 2};
    Curve Loop(1) = {1}; Curve Loop(2) = {2}; Curve Loop(3) = {3};
    Plane Surface(1) = {1}; Plane Surface(2) = {3, 2};
    Transfinite Curve{1} = 24; Transfinite Curve{2} = 18;
  )");
  CHECK_THAT(shaft.refusal(), Contains("without sharing nodes"));
  shaft.add_interface("fit", {numbered(1), numbered(2)});
  shaft.mesh.order = 2;
  CHECK(shaft.load().ties.at(0).measure == Approx(2 * std::numbers::pi).epsilon(1e-3));
}

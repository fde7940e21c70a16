#include <random>

#include "mesh/fixtures.hpp"
#include "mesh/geometry/measure.hpp"
#include "mesh/geometry/search.hpp"
#include "mesh/locate.hpp"
#include "support/catch.hpp"

using namespace backheat;
using namespace backheat::meshing;
using namespace backheat::test;

namespace {

struct Hit {
  std::size_t query;
  std::int64_t id;
  Point position;
};

/// The locations of all ranks, with positions computed from their reference coordinates.
std::vector<Hit> all_hits(const Mesh& mesh, const std::vector<Location>& found) {
  std::vector<Hit> hits;
  for (const Location& at : found) {
    const Block& block = mesh.blocks[at.block];
    hits.push_back(
        {at.query, block.ids[at.element], element_of(mesh, block, at.element).map(at.xi).position});
  }
  hits = mesh.comm.all_gather(hits);
  std::ranges::sort(hits, {}, &Hit::query);
  return hits;
}

std::vector<Hit> locate_all(const Mesh& mesh, const std::vector<Point>& points) {
  return all_hits(mesh, locate(mesh, blocks_named(mesh, "*", Wanted::volume), points));
}

std::vector<std::string> names_of(const std::vector<Group>& groups) {
  std::vector<std::string> names;
  names.reserve(groups.size());
  for (const Group& group : groups) names.push_back(group.name);
  return names;
}

}  // namespace

TEST_CASE("each point is found once, also on edges and in thin cells", "[parallel]") {
  // The cubes are flattened to 20 x 10 x 0.01 um, a millimetre from the origin.
  MeshCase setup("cubes.geo", std::string(two_cubes) + "Mesh 3;");
  setup.mesh.parameters = {{"kind", GENERATE(0, 1, 2, 3)}};
  setup.mesh.order = GENERATE(1, 2);
  const auto squeeze = [](const Point& p) {
    return Point{1e-3 + 1e-5 * p[0], 1e-5 * p[1], 1e-8 * p[2]};
  };
  const auto load = [&](Communicator comm) {
    Mesh mesh = load_mesh(setup, comm);
    for (Point& point : mesh.points) point = squeeze(point);
    measure_blocks(mesh);
    return mesh;
  };
  std::vector<Point> points;
  for (int i = 0; i < 9 * 5 * 5; ++i) {
    const std::array steps{i % 9, i / 9 % 5, i / 45};
    points.push_back(squeeze({steps[0] / 4.0, steps[1] / 4.0, steps[2] / 4.0}));
  }
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit;
  for (int i = 0; i < 200; ++i)
    points.push_back(squeeze({2 * unit(random), unit(random), unit(random)}));
  const std::size_t inside = points.size();
  points.push_back(squeeze({1, 0.5, 3}));
  points.push_back(squeeze({2.02, 0.5, 0.5}));

  const std::vector<Hit> hits = locate_all(load(Communicator::world()), points);
  const std::vector<Hit> alone = locate_all(load(Communicator::self()), points);
  REQUIRE(hits.size() == inside);
  int wrong = 0;
  for (std::size_t i = 0; i < inside; ++i) {
    if (hits[i].query != i || hits[i].id != alone[i].id ||
        norm(hits[i].position - points[i]) > 1e-8 * 1e-5) {
      ++wrong;
    }
  }
  CHECK(wrong == 0);
}

TEST_CASE("a point on a true curve is found, and one clearly outside is not", "[parallel]") {
  MeshCase setup("disc.geo", disc);
  const int order = GENERATE(1, 2);
  setup.mesh.order = order;
  const Mesh mesh = setup.load();
  const auto ring = [](double radius, double z) {
    std::vector<Point> points(50);
    for (int i = 0; i < 50; ++i) points[i] = {radius * std::cos(i), radius * std::sin(i), z};
    return points;
  };
  CHECK(locate_all(mesh, ring(1.0, 0)).size() == 50);
  CHECK(locate_all(mesh, ring(1.1, 0)).empty());
  CHECK(locate_all(mesh, ring(0.3, 0.01)).empty());
  CHECK(locate_all(mesh, ring(0.8, 0.03)).empty());
  const double radius = order == 1 ? 0.96 : 0.995;
  for (const Hit& hit : locate_all(mesh, ring(radius, 0)))
    CHECK(norm(hit.position) == Approx(radius));
}

TEST_CASE("points are projected on to the nearest face along a direction", "[parallel]") {
  MeshCase setup("cubes.geo", two_cubes);
  setup.mesh.parameters = {{"kind", GENERATE(0, 1)}};
  const Mesh mesh = setup.load();
  std::vector<int> faces;
  for (int b = 0; b < std::ssize(mesh.blocks); ++b) {
    if (mesh.blocks[b].role != Block::Role::cell) faces.push_back(b);
  }
  const std::vector<Point> points{{9, 0.5, 0.5}, {1.2, 1, 1}, {0.4, 0.3, 0}, {3, 1.01, 0.5}};
  const std::vector<Hit> hits = all_hits(mesh, project(mesh, faces, points, {-2, 0, 0}));
  REQUIRE(hits.size() == 3);
  CHECK(norm(hits[0].position - Point{2, 0.5, 0.5}) < 1e-12);
  CHECK(norm(hits[1].position - Point{1, 1, 1}) < 1e-12);
  CHECK(norm(hits[2].position - Point{0, 0.3, 0}) < 1e-12);
}

TEST_CASE("points are projected on to the cells and edges of a plane mesh", "[parallel]") {
  MeshCase setup("disc.geo", disc);
  setup.mesh.order = 2;
  const Mesh mesh = setup.load();
  const std::vector<Point> points{{0.6, 0.5, 0.2}, {1.5, 0, 0}};
  auto hits =
      all_hits(mesh, project(mesh, blocks_named(mesh, "disc", Wanted::any), points, {0, 0, 1}));
  REQUIRE(hits.size() == 1);
  CHECK(norm(hits[0].position - Point{0.6, 0.5, 0}) < 1e-12);
  hits = all_hits(mesh, project(mesh, blocks_named(mesh, "rim", Wanted::any), points, {0, 1, 0}));
  REQUIRE(hits.size() == 1);
  CHECK(norm(hits[0].position - Point{0.6, 0.8, 0}) < 1e-3);
}

TEST_CASE("groups are selected by name, pattern, number and place", "[parallel]") {
  MeshCase setup("strips.geo", R"(
    SetFactory("OpenCASCADE");
    For i In {1:12}
      Rectangle(i) = {i - 1, 0, 0, 1, 1};
    EndFor
    Coherence;
    Transfinite Curve{:} = 3;
    For i In {11:1:-1}
      Physical Surface(Sprintf("strip_%g", i), 100 + i) = {i};
    EndFor
    Physical Curve("strip_1", 7) = Curve In BoundingBox{-0.1, -0.1, -1, 0.1, 1.1, 1};
    Physical Curve("base", 8) = Curve In BoundingBox{-0.1, -0.1, -1, 12.1, 0.1, 1};
  )");
  const Selector outer{.kind = Selector::Kind::outer, .text = "outer"};
  const Selector box{
      .kind = Selector::Kind::box, .text = "box", .from = {3, 1, 0}, .to = {1, 0, 0}};
  setup.selections = {{{}, {outer, box, plane(1, 1.0), plane(0, 5.0)}, {plane(1, 0.4)}}};
  const Mesh mesh = setup.load();
  const auto select = [&](const Selector& on, Wanted wanted,
                          const std::vector<Selector>& except = {}) {
    return mesh.select({{"case.toml", 3, "source.a.on"}, {on}, except}, wanted);
  };
  const auto measure = [&](const std::vector<Group>& groups) {
    return measure_of(mesh, blocks_of(groups));
  };

  const auto strips = names_of(select(named("strip_*"), Wanted::volume, {named("strip_[3-9]")}));
  CHECK(strips == std::vector<std::string>{"strip_1", "strip_2", "strip_10", "strip_11"});
  CHECK(measure(select(named("*"), Wanted::volume)) == Approx(12));
  CHECK(select(named("strip_1"), Wanted::any).at(0).dimension == 2);
  CHECK(select(named("strip_1"), Wanted::surface).at(0).number == 7);
  CHECK(select(numbered(104), Wanted::volume).at(0).name == "strip_4");
  CHECK(select(named("8"), Wanted::any).at(0).name == "base");
  CHECK(measure(select(outer, Wanted::surface, {named("base")})) == Approx(14));
  CHECK(measure(select(plane(1, 1.0), Wanted::surface)) == Approx(12));
  CHECK(measure(select(plane(0, 5.0), Wanted::surface)) == Approx(1));
  CHECK(measure(select(box, Wanted::volume)) == Approx(2));
  CHECK(measure(select(box, Wanted::surface)) == Approx(4));

  CHECK_THROWS_WITH(select(named("bsae"), Wanted::surface),
                    Contains("case.toml:3: source.a.on") && Contains("Did you mean \"base\"") &&
                        Contains("\"base\" and \"strip_1\""));
  CHECK_THROWS_WITH(select(named("base"), Wanted::volume), Contains("that is a curve"));
  CHECK_THROWS_WITH(select(plane(1, 0.4), Wanted::surface), Contains("(12, 1, 0)"));
  CHECK_THROWS_WITH(select(named("base"), Wanted::surface, {outer}), Contains("leaves nothing"));
}

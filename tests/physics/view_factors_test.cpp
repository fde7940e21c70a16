#include "physics/radiation/view_factors.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <numeric>

#include "algebra/random.hpp"
#include "physics/radiation/reflections.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace backheat::radiation {
namespace {

namespace fs = std::filesystem;

// A rectangle as n by n quadrilaterals, or twice as many triangles, that face along u x v.
std::vector<Facet> panel(const Point& corner, const Point& u, const Point& v, int n,
                         bool triangles = false) {
  std::vector<Facet> facets;
  const auto at = [&](int i, int j) { return corner + (1.0 * i / n) * u + (1.0 * j / n) * v; };
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      const std::array ring{at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1), at(i, j)};
      facets.emplace_back(std::span(ring).first(triangles ? 3 : 4), cross(u, v));
      if (triangles) facets.emplace_back(std::span(ring).last(3), cross(u, v));
    }
  }
  return facets;
}

void append(std::vector<Facet>& all, const std::vector<Facet>& more) {
  all.insert(all.end(), more.begin(), more.end());
}

// Its faces look inwards, starting with the floor and the roof.
std::vector<Facet> cube(const Point& corner, double side, int n, bool triangles = false) {
  std::vector<Facet> facets;
  for (const int axis : {2, 0, 1}) {
    std::array<Point, 3> edges{};
    for (int k = 0; k < 3; ++k) edges[k][(axis + 1 + k) % 3] = side;
    append(facets, panel(corner, edges[0], edges[1], n, triangles));
    append(facets, panel(corner + edges[2], edges[1], edges[0], n, triangles));
  }
  return facets;
}

std::vector<Side> fronts(const Cavity& cavity) {
  return find_sides(Communicator::self(), cavity, std::vector(cavity.faces.size(), Sides::front));
}

ViewFactors factors_of(const Cavity& cavity, const fs::path& cache = {},
                       Communicator comm = Communicator::world()) {
  Vector areas;
  for (const Facet& face : cavity.faces) areas.push_back(face.area);
  return {comm, cavity, fronts(cavity), areas, cache};
}

// From the first panel to the second, with nothing else but obstacles.
double factor(const std::vector<Facet>& from, const std::vector<Facet>& to,
              const std::vector<Facet>& obstacles = {}) {
  Cavity cavity{from, obstacles, {}, true};
  append(cavity.faces, to);
  const ViewFactors factors = factors_of(cavity);
  Vector target(cavity.faces.size(), 1.0);
  std::fill_n(target.begin(), from.size(), 0.0);
  const Vector seen = factors.apply(target);
  const auto count = std::ssize(from);
  return std::reduce(seen.begin(), seen.begin() + count) /
         std::reduce(factors.areas().begin(), factors.areas().begin() + count);
}

Cavity box_with_load() {
  Cavity cavity{cube({}, 1.0, 4, true)};
  for (const Facet& face : cube({0.2, 0.3, 0.25}, 0.35, 2)) cavity.faces.push_back(face.turned());
  return cavity;
}

Vector random_vector(std::size_t size, std::uint64_t seed) {
  Vector x(size);
  for (std::size_t i = 0; i < size; ++i) x[i] = normal_draw(seed, i);
  return x;
}

double gap(const Vector& a, const Vector& b) {
  return largest_magnitude(Communicator::self(), difference(a, b)) /
         largest_magnitude(Communicator::self(), b);
}

constexpr Point x{1, 0, 0};
constexpr Point y{0, 1, 0};
constexpr Point z{0, 0, 1};

TEST_CASE("Rectangles have their exact view factors on any mesh") {
  const int n = GENERATE(1, 3, 12);
  const bool triangles = GENERATE(false, true);
  CAPTURE(n, triangles);
  const auto from = [&](const Point& u, const Point& v) { return panel({}, u, v, n, triangles); };
  CHECK(factor(from(x, y), panel(z, y, x, n)) == Approx(0.1998249).epsilon(1e-4));
  CHECK(factor(from(2 * x, y), panel(0.5 * z, y, 2 * x, n)) == Approx(0.5089887).epsilon(1e-4));
  CHECK(factor(from(x, y), panel({}, y, z, n)) == Approx(0.2000438).epsilon(1e-4));
  CHECK(factor(from(2 * x, y), panel({}, y, 0.5 * z, n)) == Approx(0.0786503).epsilon(1e-4));
  // Half of this wall is below the floor's horizon.
  CHECK(factor(from(x, y), panel(-1 * z, y, 2 * z, n)) == Approx(0.2000438).epsilon(1e-4));
  CHECK(factor(from(x, y), panel({0, 0, 1e-4}, y, x, n)) == Approx(0.9998).epsilon(1e-4));
}

TEST_CASE("A screen casts its shadow") {
  const int n = GENERATE(1, 4, 10);
  const auto screen = panel({0.25, 0.25, 0.75}, 0.5 * x, 0.5 * y, 1);
  CHECK(factor(panel({}, x, y, n), panel(z, y, x, n), screen) == Approx(0.1156206).epsilon(3e-3));
}

TEST_CASE("Segments follow the crossed strings, also round a screen") {
  const auto segment = [](const Point& from, const Point& normal, double length = 1.0) {
    return std::vector{Facet(std::array{from, from + length * x}, normal)};
  };
  CHECK(factor(segment({}, y), segment(y, -1 * y)) == Approx(std::sqrt(2.0) - 1).epsilon(1e-6));
  // Through each of two slots, 0.25 wide and half way between the plates.
  const double slot = std::hypot(0.25, 0.5) - 0.5;
  CHECK(factor(segment({}, y), segment(y, -1 * y), segment({0.25, 0.5, 0}, y, 0.5)) ==
        Approx(2 * slot).epsilon(3e-3));
}

TEST_CASE("A closed cavity conserves energy, alike on any number of ranks", "[parallel]") {
  const Cavity cavity = box_with_load();
  const ViewFactors factors = factors_of(cavity);
  CHECK(factors.row_error() < 0.01);
  CHECK(gap(factors.apply(Vector(factors.size(), 1.0)), factors.areas()) < 1e-14);
  const Vector a = random_vector(factors.size(), 1);
  const Vector b = random_vector(factors.size(), 2);
  CHECK(backheat::dot(a, factors.apply(b)) ==
        Approx(backheat::dot(b, factors.apply(a))).epsilon(1e-12));
  CHECK(gap(factors.apply(a), product(factors.whole(), a)) < 1e-14);
  CHECK(gap(factors.apply(a), factors_of(cavity, {}, Communicator::self()).apply(a)) < 1e-13);
  CHECK(factors_of({cube({}, 1e-6, 8)}).row_error() < 1e-4);
}

TEST_CASE("Mirrors stand for the rest of a box") {
  Cavity quarter{panel({}, 0.5 * x, 0.5 * y, 3), {}, {{0, 0.0}, {1, 0.0}}};
  append(quarter.faces, panel(z, 0.5 * y, 0.5 * x, 3));
  append(quarter.faces, panel(0.5 * x, z, 0.5 * y, 3));
  append(quarter.faces, panel(0.5 * y, 0.5 * x, z, 3));
  CHECK(find_leak(Communicator::world(), quarter, fronts(quarter)).share == 0.0);
  Vector roof(quarter.faces.size());
  std::fill_n(roof.begin() + 9, 9, 1.0);
  const Vector seen = factors_of(quarter).apply(roof);
  CHECK(std::reduce(seen.begin(), seen.begin() + 9) / 0.25 == Approx(0.1998249).epsilon(1e-4));
}

TEST_CASE("Rays find the inside of walls, however their faces are turned", "[parallel]") {
  Cavity cavity = box_with_load();
  const std::vector<Facet> inwards = cavity.faces;
  for (std::size_t f = 0; f < inwards.size(); ++f) {
    if (scramble(f) % 2 == 0) cavity.faces[f] = inwards[f].turned();
  }
  append(cavity.faces, panel({0.1, 0.1, 0.8}, 0.5 * x, 0.5 * y, 2));
  const std::vector<Side> sides =
      find_sides(Communicator::world(), cavity, std::vector(cavity.faces.size(), Sides::undecided));
  REQUIRE(sides.size() == inwards.size() + 8);  // the baffle has two
  const std::vector<Facet> facets = facets_of(cavity, sides);
  for (std::size_t f = 0; f < inwards.size(); ++f) CHECK(facets[f].normal == inwards[f].normal);
  CHECK(find_leak(Communicator::world(), cavity, sides).share == 0.0);
}

TEST_CASE("A leak is measured and placed", "[parallel]") {
  Cavity cavity{cube({}, 1.0, 5)};
  const Facet lid = cavity.faces[31];
  cavity.faces.erase(cavity.faces.begin() + 31);
  Leak leak = find_leak(Communicator::world(), cavity, fronts(cavity));
  CHECK(leak.share == Approx(1.0 / 149).epsilon(0.05));
  CHECK(norm(leak.place - lid.centre) < lid.radius);
  CHECK_FALSE(leak.obstacle);
  cavity.obstacles = {lid};
  CHECK(find_leak(Communicator::world(), cavity, fronts(cavity)).obstacle == 0U);
}

TEST_CASE("Reflections are the same by iteration and by the inverse", "[parallel]") {
  const ViewFactors factors = factors_of(box_with_load());
  Vector emissivities = random_vector(factors.size(), 3);
  for (double& value : emissivities) value = std::clamp(0.4 + 0.3 * value, 0.0, 1.0);
  Reflections reflections(factors);
  // At a uniform temperature every side receives what a black one would emit.
  CHECK(gap(reflections.received(emissivities, emissivities), factors.areas()) < 1e-11);
  const Vector emitted = random_vector(factors.size(), 4);
  const Vector first = reflections.received(emissivities, emitted);
  for (int k = 0; k < 100; ++k)
    CHECK(gap(reflections.received(emissivities, emitted), first) < 1e-11);
}

TEST_CASE("The cache returns what was computed, and is never trusted blindly", "[parallel]") {
  const test::Scratch scratch;
  const Communicator comm = Communicator::world();
  Cavity cavity{cube({}, 1.0, 3)};
  const ViewFactors fresh = factors_of(cavity, scratch.path());
  CHECK_FALSE(fresh.was_cached());
  const auto is_reused = [&](const fs::path& folder, Communicator on) {
    const ViewFactors again = factors_of(cavity, folder, on);
    CHECK(gap(again.whole().values(), fresh.whole().values()) < 1e-14);
    return again.was_cached();
  };
  CHECK(is_reused(scratch.path(), comm));
  CHECK(is_reused(scratch.path(), Communicator::self()));

  const fs::path file = fs::directory_iterator(scratch.path())->path();
  comm.barrier();
  comm.on_root([&] { std::fstream(file).seekp(500).write("damage", 6); });
  CHECK_FALSE(is_reused(scratch.path(), comm));
  CHECK(is_reused(scratch.path(), comm));
  comm.on_root([&] { fs::resize_file(file, 1000); });
  CHECK_FALSE(is_reused(scratch.path(), comm));
  CHECK_FALSE(is_reused(file / "not-a-folder", comm));

  cavity.obstacles = panel({0.2, 0.2, 0.5}, 0.1 * x, 0.1 * y, 1);
  CHECK_FALSE(factors_of(cavity, scratch.path()).was_cached());
}

}  // namespace
}  // namespace backheat::radiation

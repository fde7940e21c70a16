#include "stack/spectral_solver.hpp"
#include "support/catch.hpp"

#include <cmath>
#include <numbers>
#include <random>

using namespace backheat;
using std::numbers::pi;

namespace {

Vector random_values(std::size_t count, std::mt19937& random) {
  std::normal_distribution<double> normal;
  Vector values(count);
  for (double& value : values) value = normal(random);
  return values;
}

template <class Field>
Vector on_cells(const CellGrid& grid, const Field& field) {
  Vector values;
  for (int j = 0; j < grid.counts[1]; ++j) {
    for (int i = 0; i < grid.counts[0]; ++i) {
      values.push_back(field(grid.line(0, i + 0.5), grid.line(1, j + 0.5)));
    }
  }
  return values;
}

double largest_gap(const Vector& a, const Vector& b) {
  return largest_magnitude(Communicator::self(), difference(a, b));
}

// Two dies on a thin film, on a spreader.
std::vector<Slab> branched_stack() {
  const CellGrid film{{{-1e-3, -1e-3}, {6e-3, 3e-3}}, {30, 18}};
  return {{{{{0, 0}, {2e-3, 2e-3}}, {16, 12}}, 0, 1e-4, {44, 44, 44}, 2},
          {{{{3e-3, 0}, {5e-3, 1e-3}}, {9, 7}}, 0, 2e-4, {150, 100, 50}, 2},
          {film, 0, 2e-5, {4, 4, 4}, 3},
          {film, 0, 1e-3, {400, 400, 400}, -1}};
}

std::vector<Vector> rough_resistances(const std::vector<Slab>& slabs, std::mt19937& random) {
  std::vector<Vector> resistances;
  for (const Slab& slab : slabs) {
    for (double& value : resistances.emplace_back(random_values(slab.grid.size(), random))) {
      value = 5e-6 * std::exp(1.5 * value);
    }
  }
  return resistances;
}

}  // namespace

TEST_CASE("The cosine transform equals its sum, and inverts, for odd and even counts") {
  std::mt19937 random(1);
  for (const std::array<int, 2> counts : {std::array{2, 2}, {3, 2}, {4, 7}, {9, 5}, {10, 6}}) {
    const CellGrid grid{{{0, 0}, {3.0, 0.5}}, counts};
    const CosineTransform transform(grid);
    const Vector cells = random_values(grid.size(), random);
    Vector sums(grid.size());
    grid.for_each_mode([&](std::size_t mode, double a, double b) {
      const double norm = std::sqrt((a > 0 ? 2 : 1) * (b > 0 ? 2 : 1) / 1.5);
      sums[mode] = norm * grid.cell_area() * dot(cells, on_cells(grid, [&](double x, double y) {
                                                   return std::cos(a * x) * std::cos(b * y);
                                                 }));
    });
    CHECK(largest_gap(transform.to_modes(cells), sums) < 1e-13);
    CHECK(largest_gap(transform.to_cells(sums), cells) < 1e-13);
  }
}

TEST_CASE("One mode passes through orthotropic layers as the quadrupole matrices say") {
  const CellGrid grid{{{0, 0}, {4e-3, 2e-3}}, {8, 6}};
  const std::vector<Slab> slabs{{grid, 0, 2e-4, {40, 90, 10}, 1},
                                {grid, 0, 5e-4, {150, 150, 150}, -1}};
  const Vector resistances{7e-6, 1e-4};
  const double a = 2 * pi / 4e-3;
  const double b = pi / 2e-3;
  double temperature = 0.0;
  double flux = 1.0;
  for (int s = 1; s >= 0; --s) {
    const Point& k = slabs[s].conductivity;
    const double gamma = std::sqrt((k[0] * a * a + k[1] * b * b) / k[2]);
    const double depth = gamma * slabs[s].thickness;
    const double under = temperature + resistances[s] * flux;
    temperature = std::cosh(depth) * under + std::sinh(depth) / (k[2] * gamma) * flux;
    flux = k[2] * gamma * std::sinh(depth) * under + std::cosh(depth) * flux;
  }
  const auto wave = [&](double x, double y) { return std::cos(a * x) * std::cos(b * y); };
  const double series = 2e-4 / 10 + 7e-6 + 5e-4 / 150 + 1e-4;

  SpectralSolver solver(slabs);
  solver.set_resistances({{resistances[0]}, {resistances[1]}});
  SlabLoads loads(2);
  loads.top[0] = solver.transform(0).to_modes(
      on_cells(grid, [&](double x, double y) { return 1e5 + 1e6 * wave(x, y); }));
  loads.jump[1] = solver.transform(1).to_modes(Vector(grid.size(), 300.0));
  const Vector top = solver.transform(0).to_cells(solver.solve(loads, 1e-11).top[0]);
  CHECK(largest_gap(top, on_cells(grid, [&](double x, double y) {
                      return 300 + 1e5 * series + 1e6 * temperature / flux * wave(x, y);
                    })) < 1e-10);
  // With uniform resistances and one outline, the preconditioner is the inverse.
  CHECK(solver.iterations() == 1);
}

TEST_CASE("A varying resistance gives a manufactured solution") {
  const CellGrid grid{{{0, 0}, {3e-3, 1e-3}}, {24, 4}};
  const double k = 44;
  const double e = 1e-4;
  const double a = pi / 1e-3;
  // T = 20 + 1e6 h / k + 3 cosh(a h) cos(a x), at a height h over the underside.
  SpectralSolver solver({{grid, 0, e, {k, k, k}, -1}});
  solver.set_resistances(
      {on_cells(grid, [&](double x, double) { return (20 + 3 * std::cos(a * x)) / 1e6; })});
  SlabLoads loads(1);
  loads.top[0] = solver.transform(0).to_modes(on_cells(grid, [&](double x, double) {
    return 1e6 + 3 * k * a * std::sinh(a * e) * std::cos(a * x);
  }));
  const Vector top = solver.transform(0).to_cells(solver.solve(loads, 1e-12).top[0]);
  CHECK(largest_gap(top, on_cells(grid, [&](double x, double) {
                      return 20 + 1e6 * e / k + 3 * std::cosh(a * e) * std::cos(a * x);
                    })) < 1e-9);
}

TEST_CASE("A branched stack with rough resistances is reciprocal") {
  std::mt19937 random(GENERATE(1, 2, 3));
  const std::vector<Slab> slabs = branched_stack();
  SpectralSolver solver(slabs);
  solver.set_resistances(rough_resistances(slabs, random));
  std::array loads{SlabLoads(4), SlabLoads(4)};
  for (SlabLoads& load : loads) {
    for (std::size_t s = 0; s < 4; ++s) {
      for (SlabFields* field : {&load.top, &load.bottom, &load.jump}) {
        (*field)[s] = random_values(slabs[s].grid.size(), random);
      }
      scale(load.jump[s], 1e-5);
    }
  }
  const auto work = [&](const SlabLoads& cause, const SlabLoads& probe) {
    const SlabState state = solver.solve(cause, 1e-12);
    double sum = 0.0;
    for (std::size_t s = 0; s < 4; ++s) {
      sum += dot(state.top[s], probe.top[s]) + dot(state.bottom[s], probe.bottom[s]) +
             dot(state.flux[s], probe.jump[s]);
    }
    return sum;
  };
  CHECK(work(loads[0], loads[1]) == Approx(work(loads[1], loads[0])).epsilon(1e-8));
}

TEST_CASE("The iterations do not grow with the number of cells") {
  const auto iterations = [](int across) {
    const CellGrid die{{{0, 0}, {3e-3, 1.5e-3}}, {across, across / 2}};
    SpectralSolver solver(
        {{die, 0, 1e-4, {44, 44, 44}, 1},
         {{{{-1e-3, -1e-3}, {4e-3, 2.5e-3}}, {64, 48}}, 0, 5e-4, {150, 150, 150}}});
    solver.set_resistances({on_cells(die,
                                     [](double x, double y) {
                                       return std::hypot(x - 1e-3, y - 6e-4) < 3e-4 ? 1e-3 : 5e-6;
                                     }),
                            {0.0}});
    SlabLoads loads(2);
    loads.top[0] = solver.transform(0).to_modes(Vector(die.size(), 1e6));
    solver.solve(loads, 1e-8);
    return solver.iterations();
  };
  const std::int64_t coarse = iterations(40);
  CHECK(coarse < 25);
  CHECK(iterations(320) <= coarse + 5);
}

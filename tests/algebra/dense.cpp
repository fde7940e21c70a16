
#include "algebra/box_quadratic.hpp"
#include "algebra/dual.hpp"
#include "algebra/random.hpp"
#include "algebra/triplets.hpp"
#include "support/catch.hpp"

using namespace backheat;

namespace {

Matrix random_matrix(std::size_t rows, std::size_t columns, std::uint64_t seed) {
  Matrix a(rows, columns);
  for (std::size_t k = 0; k < a.values().size(); ++k) a.values()[k] = normal_draw(seed, k);
  return a;
}

}  // namespace

TEST_CASE("The minimum in a box meets the optimality conditions") {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const std::size_t n = 1 + seed % 30;
    Matrix root = random_matrix(n + 2, n, seed);
    Vector grading(n + 2);
    for (std::size_t i = 0; i < grading.size(); ++i) grading[i] = std::pow(0.7, i);
    root.scale_rows(grading);
    const Matrix a = transposed_product(root, root);
    const Vector g = random_matrix(n, 1, seed + 1000).values();
    Vector lower(n, -1.0);
    Vector upper(n, HUGE_VAL);
    for (std::size_t i = 0; i < n; ++i)
      (i % 3 == 0 ? lower[i] : upper[i]) = i % 2 == 0 ? 0.0 : i % 3 == 0 ? -50.0 : 2.0;
    const Vector y = minimise_in_box(a, g, lower, upper);
    Vector gradient = product(a, y);
    add_scaled(gradient, 1.0, g);
    double worst = 0.0;
    for (std::size_t i = 0; i < n; ++i) {
      worst = std::max(worst, std::abs(std::clamp(y[i] - gradient[i], lower[i], upper[i]) - y[i]));
    }
    INFO("seed " << seed);
    REQUIRE(worst < 1e-7);
  }
}

TEST_CASE("Singular values do not depend on how the rows are spread", "[parallel]") {
  const Communicator comm = Communicator::world();
  const Matrix whole = random_matrix(9, 5, 3);
  // The first rank has fewer rows than columns, and the last may have none.
  const std::array<std::size_t, 4> starts{0, comm.size() == 1 ? 9U : 2U, 9, 9};
  const Matrix own =
      whole.some_rows(starts[comm.rank()], starts[comm.rank() + 1] - starts[comm.rank()]);
  const Vector squares = symmetric_spectrum(transposed_product(whole, whole)).values;
  const Vector values = singular_values(comm, own).values;
  for (std::size_t k = 0; k < 5; ++k)
    CHECK(values[k] * values[k] == Approx(squares[k]).epsilon(1e-10));
}

TEST_CASE("Merged triplets act as added ones, and their transpose is the adjoint") {
  Triplets added;
  Triplets merged;
  for (std::uint64_t k = 0; k < 500; ++k) {
    added.add(scramble(k) % 7, scramble(k + 900) % 3, normal_draw(1, k));
    merged.merge(scramble(k) % 7, scramble(k + 900) % 3, normal_draw(1, k));
  }
  CHECK(merged.entries().size() < 250);
  const Vector x = random_matrix(3, 1, 2).values();
  const Vector y = random_matrix(7, 1, 3).values();
  Vector image(7);
  Vector back(3);
  added.apply(x, image);
  merged.apply_transpose(y, back);
  CHECK(dot(image, y) == Approx(dot(back, x)).epsilon(1e-12));
}

TEST_CASE("Dual numbers carry exact derivatives") {
  const auto a = Dual<2>::input(3.0, 0);
  const auto b = Dual<2>::input(4.0, 1);
  const Dual<2> f = sqrt(a * a + b * b) / (b - 2.0);
  CHECK(f.value == 2.5);
  CHECK(f.slope[0] == Approx(0.3));
  CHECK(f.slope[1] == Approx(0.4 - 1.25));
}

// A cosine transform is a real Fourier transform of the even cells followed by the odd ones in
// reverse, with each mode then turned by a quarter of its phase step (Makhoul, 1980). FFTW's own
// cosine transforms do not use vector instructions, and its Fourier transforms do.
#include "stack/cosine_transform.hpp"

#include <fftw3.h>

#include <complex>
#include <new>

namespace backheat {
namespace {

using Complex = std::complex<double>;

// Without the checks for infinities that the standard product makes.
Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// exp(-i pi k / 2n), for k up to n / 2.
std::vector<Complex> quarter_turns(int count) {
  std::vector<Complex> instances;
  for (int k = 0; k <= count / 2; ++k) {
    instances.push_back(std::polar(1.0, -0.5 * std::numbers::pi * k / count));
  }
  return instances;
}

int folded(int cell, int count) { return cell % 2 == 0 ? cell / 2 : count - 1 - cell / 2; }

}  // namespace

struct CosineTransform::Plans {
  using Plan = std::unique_ptr<fftw_plan_s, decltype(&fftw_destroy_plan)>;

  explicit Plans(const CellGrid& cells)
      : grid(cells),
        nx(grid.counts[0]),
        ny(grid.counts[1]),
        half(nx / 2 + 1),
        across(quarter_turns(nx)),
        down(quarter_turns(ny)),
        work(fftw_alloc_complex(static_cast<std::size_t>(half) * ny), fftw_free) {
    if (!work) throw std::bad_alloc();
    // Plans that are not timed are the same in every run, and so is the rounding.
    forward.reset(fftw_plan_dft_r2c_2d(ny, nx, reals(0), work.get(), FFTW_ESTIMATE));
    backward.reset(fftw_plan_dft_c2r_2d(ny, nx, work.get(), reals(0), FFTW_ESTIMATE));
  }

  double* reals(int row) const { return work.get()[static_cast<std::size_t>(row) * half]; }
  Complex* spectrum(int row) const { return reinterpret_cast<Complex*>(reals(row)); }

  // Calls visit(place in the work array, cell) for every cell.
  template <class Visit>
  void for_each_cell(const Visit& visit) const {
    for (int j = 0; j < ny; ++j) {
      double* row = reals(folded(j, ny));
      const std::size_t first = grid.index(0, j);
      for (int i = 0; i < nx; i += 2) visit(row[i / 2], first + i);
      for (int i = 1; i < nx; i += 2) visit(row[nx - 1 - i / 2], first + i);
    }
  }

  // Rows j and ny - j of the spectrum give the same two rows of modes.
  void analyse(Vector& modes) const {
    fftw_execute(forward.get());
    const double scale = std::sqrt(grid.outline.area()) / static_cast<double>(grid.size());
    for (int j = 0; j <= ny / 2; ++j) {
      const int mirror = (ny - j) % ny;
      const Complex instance = down[j] * (j == 0 ? scale * std::sqrt(0.5) : scale);
      double* low = &modes[grid.index(0, j)];
      double* high = &modes[grid.index(0, mirror)];
      const Complex* own = spectrum(j);
      const Complex* other = spectrum(mirror);
      for (int i = 0; i < half; ++i) {
        const Complex a = times(instance, own[i]);
        const Complex b = times(std::conj(instance), other[i]);
        const Complex sum = times(across[i], a + b);
        const Complex gap = times(across[i], a - b);
        high[i] = -gap.imag();
        low[i] = sum.real();
        if (i == 0) continue;
        high[nx - i] = -gap.real();
        low[nx - i] = -sum.imag();
      }
      low[0] *= std::sqrt(0.5);
      if (high != low) high[0] *= std::sqrt(0.5);
    }
  }

  void synthesise(const Vector& modes) const {
    const double scale = 0.5 / std::sqrt(grid.outline.area());
    for (int j = 0; j <= ny / 2; ++j) {
      const int mirror = (ny - j) % ny;
      const Complex instance = down[j] * (j == 0 ? scale * std::numbers::sqrt2 : scale);
      const double* low = &modes[grid.index(0, j)];
      const double* high = &modes[grid.index(0, mirror)];
      Complex* own = spectrum(j);
      Complex* other = spectrum(mirror);
      for (int i = 0; i < half; ++i) {
        const auto unturned = [&](const double* row) {
          return i == 0 ? Complex(std::numbers::sqrt2 * row[0])
                        : times(std::conj(across[i]), {row[i], -row[nx - i]});
        };
        const Complex a = unturned(low);
        const Complex b = j == 0 ? Complex() : times({0.0, 1.0}, unturned(high));
        other[i] = times(instance, a + b);
        own[i] = times(std::conj(instance), a - b);
      }
    }
    fftw_execute(backward.get());
  }

  CellGrid grid;
  int nx;
  int ny;
  int half;
  std::vector<Complex> across;
  std::vector<Complex> down;
  std::unique_ptr<fftw_complex, decltype(&fftw_free)> work;
  Plan forward{nullptr, fftw_destroy_plan};
  Plan backward{nullptr, fftw_destroy_plan};
};

CosineTransform::CosineTransform(const CellGrid& grid) : plans_(std::make_unique<Plans>(grid)) {}
CosineTransform::CosineTransform(CosineTransform&&) noexcept = default;
CosineTransform::~CosineTransform() = default;

Vector CosineTransform::to_modes(Vector cells) const {
  plans_->for_each_cell([&](double& work, std::size_t cell) { work = cells[cell]; });
  plans_->analyse(cells);
  return cells;
}

Vector CosineTransform::to_cells(Vector modes) const {
  plans_->synthesise(modes);
  plans_->for_each_cell([&](double work, std::size_t cell) { modes[cell] = work; });
  return modes;
}

Vector CosineTransform::multiplied(Vector modes, std::span<const double> factors) const {
  plans_->synthesise(modes);
  plans_->for_each_cell([&](double& work, std::size_t cell) { work *= factors[cell]; });
  plans_->analyse(modes);
  return modes;
}

int quick_count(int count) {
  for (count += count % 2;; count += 2) {
    int rest = count;
    for (const int factor : {2, 3, 5}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return count;
  }
}

}  // namespace backheat

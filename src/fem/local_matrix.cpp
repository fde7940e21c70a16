#include "fem/local_matrix.hpp"

namespace backheat {

void LocalMatrix::add(std::span<const std::int32_t> nodes, std::span<const double> block) {
  std::size_t entry = 0;
  for (const std::int32_t row : nodes) {
    for (const std::int32_t column : nodes) values[pattern_->find(row, column)] += block[entry++];
  }
}

void LocalMatrix::apply(std::span<const double> x, std::span<double> y, double scale) const {
  const std::int32_t* columns = pattern_->columns().data();
  for (std::size_t row = 0; row < pattern_->rows(); ++row) {
    const auto [first, count] = pattern_->row(row);
    double sum = 0.0;
    for (std::int32_t k = first; k < first + count; ++k) {
      sum += values[k] * x[columns[k]];
    }
    y[row] += scale * sum;
  }
}

void LocalMatrix::apply_transpose(std::span<const double> x, std::span<double> y,
                                  double scale) const {
  const std::int32_t* columns = pattern_->columns().data();
  for (std::size_t row = 0; row < pattern_->rows(); ++row) {
    const auto [first, count] = pattern_->row(row);
    const double factor = scale * x[row];
    if (factor == 0.0) continue;
    for (std::int32_t k = first; k < first + count; ++k) {
      y[columns[k]] += factor * values[k];
    }
  }
}

void LocalMatrix::apply(const Matrix& x, Matrix& y, double scale) const {
  for (std::size_t j = 0; j < x.columns(); ++j) apply(x.column(j), y.column(j), scale);
}

void LocalMatrix::apply_transpose(const Matrix& x, Matrix& y, double scale) const {
  for (std::size_t j = 0; j < x.columns(); ++j) apply_transpose(x.column(j), y.column(j), scale);
}

}  // namespace backheat

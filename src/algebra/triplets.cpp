#include "algebra/triplets.hpp"

namespace backheat {

void Triplets::merge(std::size_t row, std::size_t column, double value) {
  if (value == 0.0) return;
  const std::size_t slot = 2 * row + column % 2;
  if (slot >= recent_.size()) recent_.resize(2 * slot + 2);
  if (recent_[slot] < entries_.size()) {
    Entry& entry = entries_[recent_[slot]];
    if (static_cast<std::size_t>(entry.row) == row &&
        static_cast<std::size_t>(entry.column) == column) {
      entry.value += value;
      return;
    }
  }
  recent_[slot] = static_cast<std::uint32_t>(entries_.size());
  add(row, column, value);
}

void Triplets::apply(std::span<const double> x, std::span<double> y, double scale) const {
  for (const Entry& entry : entries_) y[entry.row] += scale * entry.value * x[entry.column];
}

void Triplets::apply_transpose(std::span<const double> x, std::span<double> y, double scale) const {
  for (const Entry& entry : entries_) y[entry.column] += scale * entry.value * x[entry.row];
}

void Triplets::apply(const Matrix& x, Matrix& y, double scale) const {
  for (std::size_t j = 0; j < x.columns(); ++j) apply(x.column(j), y.column(j), scale);
}

void Triplets::apply_transpose(const Matrix& x, Matrix& y, double scale) const {
  for (std::size_t j = 0; j < x.columns(); ++j) apply_transpose(x.column(j), y.column(j), scale);
}

}  // namespace backheat

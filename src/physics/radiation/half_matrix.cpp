#include "physics/radiation/half_matrix.hpp"

#include "fem/simd.hpp"

namespace backheat::radiation {
namespace {

std::size_t width_for(std::size_t size) { return (size / 2 / lanes + 1) * lanes; }

// One pass over a row serves as the row and as the column. The diagonal is x[0] and y[0].
BACKHEAT_WIDEST_SIMD void apply_row(const float* row, std::size_t width, const double* x,
                                    double* y) {
  Pack sum = {};
  const double own = x[0];
  for (std::size_t k = 0; k < width; k += lanes) {
    const Pack& entries = Pack(row + k);  // GCC 11 takes a named one to be unset
    sum += entries * *packs(x + k);
    *packs(y + k) += entries * own;
  }
  y[0] += sum_of(sum) - row[0] * own;
}

}  // namespace

HalfMatrix::HalfMatrix(Communicator comm, std::size_t size)
    : comm_(comm), size_(size), width_(width_for(size)) {
  comm.together([&] { values_.resize((size + comm.size() - 1) / comm.size() * width_); });
}

double HalfMatrix::bytes(std::size_t size) {
  return static_cast<double>(size) * static_cast<double>(sizeof(float) * width_for(size));
}

// Of two rows exactly opposite each other, the first holds their entry.
std::size_t HalfMatrix::length_of(std::size_t row) const {
  return size_ / 2 + (size_ % 2 == 0 && row >= size_ / 2 ? 0 : 1);
}

Vector HalfMatrix::apply(std::span<const double> x) const {
  Vector unrolled(x.begin(), x.end());
  unrolled.resize(size_ + width_);
  for (std::size_t k = size_; k < unrolled.size(); ++k) unrolled[k] = unrolled[k - size_];
  Vector y(unrolled.size());
  for (std::size_t i = comm_.rank(); i < size_; i += comm_.size()) {
    apply_row(row(i).data(), width_, &unrolled[i], &y[i]);
  }
  for (std::size_t k = y.size(); k-- > size_;) y[k - size_] += y[k];
  y.resize(size_);
  comm_.sum_each(y);
  return y;
}

Matrix HalfMatrix::whole() const {
  Matrix all(size_, size_);
  for (std::size_t i = comm_.rank(); i < size_; i += comm_.size()) {
    for (std::size_t k = 0; k < length_of(i); ++k) {
      const std::size_t j = (i + k) % size_;
      all(i, j) = all(j, i) = row(i)[k];
    }
  }
  comm_.sum_each(all.values());
  return all;
}

}  // namespace backheat::radiation

#pragma once

#include <algorithm>
#include <vector>

#include "output/report/axis.hpp"

namespace backheat::report {

/// The means of numbers that are spread over the ranks, in a bounded number of bins.
class Bins {
 public:
  explicit Bins(std::size_t count) : sums_(2 * count) {}

  void add(std::size_t bin, double value, double weight = 1.0) {
    if (!std::isfinite(value)) return;
    sums_[2 * bin] += weight * value;
    sums_[2 * bin + 1] += weight;
  }

  /// NaN for an empty bin. Collective.
  std::vector<double> means(Communicator comm) {
    comm.sum_each(sums_);
    std::vector<double> means(sums_.size() / 2);
    for (std::size_t bin = 0; bin < means.size(); ++bin) {
      means[bin] = sums_[2 * bin + 1] > 0.0 ? sums_[2 * bin] / sums_[2 * bin + 1] : NAN;
    }
    return means;
  }

 private:
  std::vector<double> sums_;  // of the weighted values, and of the weights
};

/// NaN beyond the end of a column, or if there is none.
inline double number_at(const Column* column, std::size_t row) {
  return column != nullptr && row < column->numbers.size() ? column->numbers[row] : NAN;
}

inline std::string word_at(const Column* column, std::size_t row) {
  return column != nullptr && row < column->words.size() ? column->words[row] : "";
}

/// "a, b", or the one that is not empty.
inline std::string joined(const std::string& a, const std::string& b) {
  return a.empty() || b.empty() ? a + b : a + ", " + b;
}

}  // namespace backheat::report

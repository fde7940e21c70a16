#include "inverse/uncertainty/summary.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <array>

namespace backheat {

Matrix table_of(const std::vector<ErrorBar>& bars) {
  Matrix table(4, bars.size());
  for (std::size_t i = 0; i < bars.size(); ++i) {
    std::ranges::copy(
        std::array{bars[i].deviation, bars[i].noise_deviation, bars[i].below, bars[i].above},
        table.column(i).begin());
  }
  return table.transposed();
}

std::vector<ErrorBar> bars_of(const Matrix& table) {
  std::vector<ErrorBar> bars(table.rows());
  for (std::size_t i = 0; i < bars.size(); ++i)
    bars[i] = {table(i, 0), table(i, 1), table(i, 2), table(i, 3)};
  return bars;
}

std::string BudgetEntry::in_words() const {
  const auto rounded = [](double number) {
    return std::abs(number) < 10.0 ? fmt::format("{:.2g}", number) : fmt::format("{:.0f}", number);
  };
  return fmt::format("{} in {} moves {} by {}.", is_per_kelvin ? "1 K" : "1%", input, unknown,
                     std::isnan(share) ? rounded(std::abs(move)) + " " + unit
                                       : rounded(100.0 * std::abs(share)) + "%");
}

}  // namespace backheat

// The draws of a sampled posterior: each value's histogram, and each pair's scatter.
#include <fmt/format.h>

#include <algorithm>

#include "algebra/statistics.hpp"
#include "output/report/chart.hpp"
#include "output/report/drawing.hpp"
#include "output/report/parts.hpp"
#include "output/tables/samples.hpp"

namespace backheat::report {
namespace {

constexpr std::size_t most_values = 6;
constexpr std::size_t most_dots = 400;
constexpr std::size_t bins = 24;
constexpr double widest_pane = 300.0;
constexpr double gap = 12.0;
// The axes leave out this share of the draws at each end, so that a long tail cannot flatten the
// rest.
constexpr double tail = 0.002;

void add_histogram(Drawing& drawing, const Pane& pane, const Axis& axis, const Vector& draws) {
  Vector counts(bins);
  for (const double draw : draws) {
    const double share = axis.share(draw);
    if (share >= 0.0 && share < 1.0) counts[static_cast<std::size_t>(share * bins)] += 1.0;
  }
  const double top = 1.05 * std::max(1.0, std::ranges::max(counts));
  std::string path = fmt::format("M{:.1f},{:.1f}", pane.x(0.0), pane.y(0.0));
  for (std::size_t k = 0; k < bins; ++k) {
    path += fmt::format("V{:.1f}H{:.1f}", pane.y(counts[k] / top),
                        pane.x((static_cast<double>(k) + 1.0) / bins));
  }
  drawing.add(fmt::format(R"(<path d="{}V{:.1f}Z" fill="#9ec3e6"/>)", path, pane.y(0.0)));
}

void add_scatter(Drawing& drawing, const Pane& pane, const std::array<const Axis*, 2>& axes,
                 const std::array<const Vector*, 2>& draws) {
  std::string path;
  for (const std::size_t k : spread_evenly(draws[0]->size(), most_dots)) {
    const double x = axes[0]->share((*draws[0])[k]);
    const double y = axes[1]->share((*draws[1])[k]);
    if (std::min(x, y) >= 0.0 && std::max(x, y) <= 1.0)
      path += fmt::format("M{:.0f},{:.0f}h0", pane.x(x), pane.y(y));
  }
  drawing.add(fmt::format(
      R"(<path d="{}" stroke="#1f66a8" stroke-opacity=".5" stroke-width="3" stroke-linecap="round"/>)",
      path));
}

}  // namespace

void add_corner_plot(Report& report) {
  const Table& table = report.results.table(samples_table);
  if (table.keys.empty()) return;
  const std::size_t count = std::min(table.columns.size() - 1, most_values);
  std::vector<Axis> axes;
  Rows names{{"In the plot", "Unknown"}};
  for (std::size_t k = 0; k < count; ++k) {
    const Column& column = table.columns[k + 1];
    const std::string letter(1, static_cast<char>('a' + k));
    axes.emplace_back(Quantity{letter, column.unit},
                      Extent{quantile(column.numbers, tail), quantile(column.numbers, 1.0 - tail)},
                      Axis::Spacing::linear, 0.05);
    names.push_back({letter, column.name});
  }
  const double pitch =
      std::min(widest_pane, (full - left_margin - right_margin) / static_cast<double>(count));
  Drawing drawing(static_cast<int>(left_margin + right_margin + pitch * static_cast<double>(count)),
                  "");
  double bottom = 0.0;
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t column = 0; column <= row; ++column) {
      const Pane pane{left_margin + pitch * static_cast<double>(column),
                      drawing.top() + pitch * static_cast<double>(row), pitch - gap, pitch - gap};
      const Vector& along = table.columns[column + 1].numbers;
      if (column == row) {
        add_histogram(drawing, pane, axes[column], along);
      } else {
        add_scatter(drawing, pane, {&axes[column], &axes[row]},
                    {&along, &table.columns[row + 1].numbers});
      }
      drawing.frame(pane);
      if (column == 0 && row > 0) drawing.axis_beside(pane, axes[row], false);
      if (row + 1 == count) bottom = drawing.axis_below(pane, axes[column], false);
    }
  }
  report.page.figure(
      "corner",
      fmt::format(
          "The draws from the posterior{}.",
          count + 1 < table.columns.size() ? fmt::format(", of the first {} values", count) : ""),
      {drawing.finish(bottom)});
  report.page.table(names);
}

}  // namespace backheat::report

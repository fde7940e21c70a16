#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "case/stack.hpp"

namespace backheat {

/// Equal cells over a rectangle, numbered with x fastest. Its cosine modes are numbered alike.
struct CellGrid {
  Rectangle outline;
  std::array<int, 2> counts{1, 1};

  bool operator==(const CellGrid&) const = default;

  std::size_t size() const { return index(0, counts[1]); }
  std::size_t index(int i, int j) const { return static_cast<std::size_t>(j) * counts[0] + i; }
  double pitch(int axis) const { return outline.length(axis) / counts[axis]; }
  double cell_area() const { return pitch(0) * pitch(1); }
  /// The coordinate at a number of cells from the lower edge.
  double line(int axis, double cells) const { return outline.lower[axis] + cells * pitch(axis); }
  Rectangle cell(int i, int j) const {
    return {{line(0, i), line(1, j)}, {line(0, i + 1), line(1, j + 1)}};
  }
  double wavenumber(int axis, int mode) const {
    return mode * std::numbers::pi / outline.length(axis);
  }

  /// Calls visit(index, part) with the part of `area` in each cell that it reaches into.
  template <class Visit>
  void for_each_overlap(const Rectangle& area, const Visit& visit) const {
    std::array<int, 2> first{};
    std::array<int, 2> last{};
    for (int axis = 0; axis < 2; ++axis) {
      const auto cells = [&](double x) { return (x - outline.lower[axis]) / pitch(axis); };
      first[axis] = std::max(0, static_cast<int>(std::floor(cells(area.lower[axis]) + 1e-9)));
      last[axis] =
          std::min(counts[axis], static_cast<int>(std::ceil(cells(area.upper[axis]) - 1e-9)));
    }
    for (int j = first[1]; j < last[1]; ++j) {
      for (int i = first[0]; i < last[0]; ++i) visit(index(i, j), cell(i, j).within(area));
    }
  }

  /// Calls visit(index, wavenumber along x, wavenumber along y) for each mode.
  template <class Visit>
  void for_each_mode(const Visit& visit) const {
    for (int j = 0; j < counts[1]; ++j) {
      const double along_y = wavenumber(1, j);
      for (int i = 0; i < counts[0]; ++i) visit(index(i, j), wavenumber(0, i), along_y);
    }
  }
};

}  // namespace backheat

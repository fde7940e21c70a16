#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "model/unknowns.hpp"
#include "stack/resolution.hpp"
#include "stack/sampled_formulas.hpp"

// From a value of the case on a surface to the cells of the layers there.
namespace backheat {

/// A value over part of one cell: known + profile * (the local unknown `slot`).
struct Share {
  std::int32_t cell = 0;
  std::int32_t slot = -1;  ///< -1 if the value is known
  double weight = 0.0;     ///< the part of the cell's area
  double known = 0.0;
  double profile = 0.0;
};

/// Where an unknown acts.
struct Footprint {
  const UnknownPart* part = nullptr;
  std::vector<Piece> pieces;
  /// If it varies in space: the grid whose cells, by their number, are the ids of its parameter
  /// cells.
  std::optional<CellGrid> grid;
};

/// Lays values out on cells, and their guesses out as unknowns, which the root owns.
class SurfaceValues {
 public:
  using Visitor = std::function<void(const Piece&, const Share&)>;

  SurfaceValues(const StackOutline& outline, const Resolution& resolution, Unknowns& unknowns,
                SampledFormulas& formulas)
      : outline_(outline), resolution_(resolution), unknowns_(unknowns), formulas_(formulas) {}

  /// Visits the shares of a value on a region. Collective.
  void spread(const Value& value, const Region& region, const Visitor& visit);
  /// One for each part of the unknowns that lies on a surface. A part's one block is its number
  /// here.
  std::vector<Footprint> take_footprints() { return std::move(footprints_); }

 private:
  /// Returns the site in each cell of the footprint's grid.
  std::vector<std::int32_t> add_unknown(const Value& value, const Region& region,
                                        const std::vector<Piece>& pieces);

  const StackOutline& outline_;
  const Resolution& resolution_;
  Unknowns& unknowns_;
  SampledFormulas& formulas_;
  std::vector<Footprint> footprints_;
};

struct CellSample {
  std::size_t cell = 0;
  double share = 0.0;  ///< of the cell's area
  Point point{};
  std::array<double, 2> values{};
};

/// Visits evenly spread points of the part of `area` in each cell, with the values of two functions
/// there. Constant functions need one point only.
void sample_cells(const CellGrid& grid, const Rectangle& area, double z,
                  const std::array<Function, 2>& functions,
                  const std::function<void(const CellSample&)>& visit);

}  // namespace backheat

#include "observe/camera/outline.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace backheat {
namespace {

constexpr double missed = 1e30;       // the depth of a ray that meets nothing
constexpr double least_step = 2.0;    // pixels of depth between neighbours that make an edge
constexpr int halvings = 10;          // place an edge to a thousandth of a pixel
constexpr double piece_length = 8.0;  // pixels; emissivity and temperature are linear along that
constexpr double most_bow = 0.5;      // pixels from a piece's line

// In pixels, along the frame's normal.
Vector depths_of(TemperatureField& field, const PixelGrid& grid, std::span<const Point> points) {
  const Point normal = normalised(cross(grid.image.across, grid.image.down));
  const double pixel = std::sqrt(grid.pitch(0) * grid.pitch(1));
  Vector depths(points.size(), missed);
  field.project(grid.image, points,
                [&](std::size_t query, const Point& position, auto /*weights*/) {
                  depths[query] = dot(position - points[query], normal) / pixel;
                });
  field.comm().min_each(depths);
  return depths;
}

// Between neighbouring pixels whose depths differ, by bisection.
std::vector<Point> crossings_of(TemperatureField& field, const PixelGrid& grid) {
  std::vector<Point> centres(grid.count());
  for (std::size_t pixel = 0; pixel < centres.size(); ++pixel) centres[pixel] = grid.at(pixel);
  const Vector depths = depths_of(field, grid, centres);
  struct Bracket {
    std::array<Point, 2> ends;
    std::array<double, 2> depths;
  };
  std::vector<Bracket> brackets;
  const std::size_t width = grid.size()[0];
  for (std::size_t pixel = 0; pixel < centres.size(); ++pixel) {
    for (const std::size_t next : {pixel % width + 1 < width ? pixel + 1 : pixel, pixel + width}) {
      if (next >= centres.size() || std::abs(depths[next] - depths[pixel]) < least_step) continue;
      brackets.push_back({{centres[pixel], centres[next]}, {depths[pixel], depths[next]}});
    }
  }
  std::vector<Point> middles(brackets.size());
  for (int halving = 0;; ++halving) {
    for (std::size_t k = 0; k < brackets.size(); ++k)
      middles[k] = 0.5 * (brackets[k].ends[0] + brackets[k].ends[1]);
    if (halving == halvings) return middles;
    const Vector found = depths_of(field, grid, middles);
    for (std::size_t k = 0; k < brackets.size(); ++k) {
      Bracket& bracket = brackets[k];
      const int side =
          std::abs(found[k] - bracket.depths[0]) <= std::abs(found[k] - bracket.depths[1]) ? 0 : 1;
      bracket.ends[side] = middles[k];
    }
  }
}

// The line of least squares; nothing if the points are too few, or bend.
std::optional<OutlinePiece> piece_through(const std::vector<FramePoint>& points) {
  const auto count = static_cast<double>(points.size());
  OutlinePiece piece;
  for (const auto& [x, y] : points)
    piece.middle = {piece.middle[0] + x / count, piece.middle[1] + y / count};
  double cosine = 0.0;  // of twice the line's angle, in any scale
  double sine = 0.0;
  for (const FramePoint& point : points) {
    const double x = point[0] - piece.middle[0];
    const double y = point[1] - piece.middle[1];
    cosine += x * x - y * y;
    sine += 2.0 * x * y;
  }
  const double angle = 0.5 * std::atan2(sine, cosine);
  piece.normal = {-std::sin(angle), std::cos(angle)};
  for (const FramePoint& point : points) {
    const auto [across, along] = piece.offset_of(point);
    if (std::abs(across) > most_bow) return std::nullopt;
    piece.half_length = std::max(piece.half_length, std::abs(along) + 0.5);
  }
  return piece.half_length > 0.22 * piece_length ? std::optional(piece) : std::nullopt;
}

}  // namespace

Outline::Outline(TemperatureField& field, const PixelGrid& grid) {
  const ImageSpec& image = grid.image;
  const Point centre = image.corner + 0.5 * (image.across + image.down);
  const Point across = normalised(image.across);
  const Point down = normalised(image.down - dot(image.down, across) * across);
  const double pixel = std::sqrt(grid.pitch(0) * grid.pitch(1));
  std::map<std::array<double, 2>, std::vector<FramePoint>> tiles;
  for (const Point& crossing : crossings_of(field, grid)) {
    const FramePoint& point = points_.emplace_back(
        FramePoint{dot(crossing - centre, across) / pixel, dot(crossing - centre, down) / pixel});
    // No outline is likely to run along the seams of tiles that start at an odd place.
    tiles[{std::floor(point[0] / piece_length + 0.0371),
           std::floor(point[1] / piece_length + 0.0371)}]
        .push_back(point);
  }
  for (const auto& [tile, points] : tiles) {
    if (const auto piece = piece_through(points)) pieces_.push_back(*piece);
  }
}

std::vector<OutlinePiece> Outline::clear_pieces(double reach) const {
  constexpr double most_slope = 0.25;  // at which the outline may leave a piece's line
  std::vector<OutlinePiece> clear = pieces_;
  std::erase_if(clear, [&](const OutlinePiece& piece) {
    return std::ranges::any_of(points_, [&](const FramePoint& point) {
      const auto [across, along] = piece.offset_of(point);
      return std::abs(along) < piece.half_length + reach && std::abs(across) < 2.0 * reach &&
             std::abs(across) > most_bow + most_slope * std::abs(along);
    });
  });
  return clear;
}

}  // namespace backheat

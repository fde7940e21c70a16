// Beside each piece of the outline the image is a step between two planes, seen through the blur
// and the pixels. The planes are projected out, piece by piece (variable projection), which leaves
// Gauss-Newton five numbers to find. A search over whole pixels gives it its start.
#include "observe/camera/registration.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "observe/camera/pixel_response.hpp"

namespace backheat {
namespace {

// A little beyond the 5 pixels and 3 degrees that are promised.
constexpr double most_shift = 6.5;
constexpr double most_rotation = 3.6 * std::numbers::pi / 180.0;
constexpr std::size_t most_searched_pieces = 100;
constexpr double least_blur = 0.05;  // pixels; the steps of a sharper image look no different
// A step is seen if it is this many times what is left over, and this share of the image's range.
constexpr double least_significance = 8.0;
constexpr double least_contrast = 0.02;
// Of the pieces in view. A pattern that merely resembles one side of the outline has fewer.
constexpr double least_share_seen = 0.6;
// Pixels by which the pose may be uncertain anywhere on the outline.
constexpr double most_doubt = 0.5;
// The size of the pixels is corrected only if that moves the outline by this many of them.
constexpr double least_growth = 0.2;

enum Parameter { log_blur, shift_across, shift_down, rotation, log_magnification };
using Parameters = std::array<double, 5>;

// The two ways between the frame's own places and those of the outline.
class Pose {
 public:
  explicit Pose(const Parameters& p)
      : cosine_(std::exp(p[log_magnification]) * std::cos(p[rotation])),
        sine_(std::exp(p[log_magnification]) * std::sin(p[rotation])),
        shift_{p[shift_across], p[shift_down]} {}

  FramePoint true_place(const FramePoint& x) const {
    return {cosine_ * x[0] - sine_ * x[1] + shift_[0], sine_ * x[0] + cosine_ * x[1] + shift_[1]};
  }
  FramePoint in_frame(const FramePoint& place) const {
    const double x = place[0] - shift_[0];
    const double y = place[1] - shift_[1];
    const double square = cosine_ * cosine_ + sine_ * sine_;
    return {(cosine_ * x + sine_ * y) / square, (cosine_ * y - sine_ * x) / square};
  }

 private:
  double cosine_;
  double sine_;
  FramePoint shift_;
};

struct Picture {
  const Vector& values;
  std::array<int, 2> pixels;
  FramePoint pitch;

  double index(const FramePoint& x, int axis) const {
    return x[axis] / pitch[axis] + 0.5 * (pixels[axis] - 1);
  }
  FramePoint place(int column, int row) const {
    return {(column - 0.5 * (pixels[0] - 1)) * pitch[0], (row - 0.5 * (pixels[1] - 1)) * pitch[1]};
  }
  double at(int column, int row) const {
    const bool is_inside = column >= 0 && column < pixels[0] && row >= 0 && row < pixels[1];
    return is_inside ? values[std::size_t{1} * row * pixels[0] + column] : NAN;
  }
  double nearest(const FramePoint& x) const {
    return at(static_cast<int>(std::lround(index(x, 0))),
              static_cast<int>(std::lround(index(x, 1))));
  }
};

// The pose at which most pieces have a contrast across them. The root keeps a few strong edges
// from outvoting the many.
Parameters search_poses(const std::vector<OutlinePiece>& pieces, const Picture& picture,
                        Parameters best) {
  const double radius =
      0.5 * std::hypot(picture.pixels[0] * picture.pitch[0], picture.pixels[1] * picture.pitch[1]);
  const double gap = std::max(1.0, std::exp(best[log_blur]));
  std::vector<std::array<FramePoint, 4>> probes;  // twice on one side, then twice on the other
  for (std::size_t k = 0; k < pieces.size(); k += 1 + pieces.size() / most_searched_pieces) {
    const OutlinePiece& piece = pieces[k];
    auto& four = probes.emplace_back();
    for (int i = 0; i < 4; ++i) {
      const double across = i < 2 ? gap : -gap;
      const double along = (i % 2 - 0.5) * piece.half_length;
      four[i] = {piece.middle[0] + across * piece.normal[0] - along * piece.normal[1],
                 piece.middle[1] + across * piece.normal[1] + along * piece.normal[0]};
    }
  }
  // A frame that is turned about its corner is shifted too.
  const int turns = static_cast<int>(std::ceil(most_rotation * radius));
  const int shifts = static_cast<int>(std::ceil(most_shift)) + turns;
  double highest = 0.0;
  Parameters trial = best;
  for (int turn = -turns; turn <= turns; ++turn) {
    for (int k = 0; k < (2 * shifts + 1) * (2 * shifts + 1); ++k) {
      const std::div_t place = std::div(k, 2 * shifts + 1);
      trial[rotation] = most_rotation * turn / turns;
      trial[shift_across] = place.rem - shifts;
      trial[shift_down] = place.quot - shifts;
      const Pose pose(trial);
      double score = 0.0;
      for (const auto& four : probes) {
        double contrast = 0.0;
        for (int i = 0; i < 4; ++i)
          contrast += (i < 2 ? 1.0 : -1.0) * picture.nearest(pose.in_frame(four[i]));
        if (!std::isnan(contrast)) score += std::sqrt(std::abs(contrast));
      }
      if (score <= highest) continue;
      highest = score;
      best = trial;
    }
  }
  return best;
}

// A unit step through a Gaussian and a pixel of some width: the mean of the normal distribution.
double edge_spread(double distance, double blur, double width) {
  const auto integral = [blur](double x) {
    const double u = x / blur;
    return 0.5 * x * std::erfc(-u / std::numbers::sqrt2) +
           blur * std::exp(-0.5 * u * u) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  };
  return (integral(distance + 0.5 * width) - integral(distance - 0.5 * width)) / width;
}

// The pixels beside one piece.
class Window {
 public:
  Window(const OutlinePiece& piece, const Picture& picture, const Pose& pose, double reach,
         double blur)
      : piece_(piece),
        width_(std::hypot(piece.normal[0] * picture.pitch[0], piece.normal[1] * picture.pitch[1])) {
    const FramePoint middle = pose.in_frame(piece.middle);
    const auto span = [&](int axis) {
      const double extent = (reach + piece.half_length) / picture.pitch[axis];
      return std::array{static_cast<int>(picture.index(middle, axis) - extent) - 1,
                        static_cast<int>(picture.index(middle, axis) + extent) + 1};
    };
    for (int row = span(1)[0]; row <= span(1)[1]; ++row) {
      for (int column = span(0)[0]; column <= span(0)[1]; ++column) {
        const auto [across, along] = piece.offset_of(pose.true_place(picture.place(column, row)));
        if (std::abs(across) > reach || std::abs(along) > piece.half_length) continue;
        if (std::isnan(picture.at(column, row))) continue;
        places_.push_back(picture.place(column, row));
        values_.push_back(picture.at(column, row));
        depths_ = {std::max(depths_[0], across), std::max(depths_[1], -across)};
      }
    }
    // A side that is hardly in view has no slopes of its own. This is settled here, since a cost
    // that jumped with the blur would stall the search.
    shape_count_ = std::min(depths_[0], depths_[1]) > 2.0 + blur ? 6 : 4;
  }

  /// Whether the frame holds enough of one side, or of both.
  bool is_in_view(double reach, bool needs_both) const {
    const auto [shallow, deep] = std::minmax(depths_[0], depths_[1]);
    return deep > reach - 1.2 && shallow > (needs_both ? 1.0 : -1.0) &&
           static_cast<double>(values_.size()) > 1.2 * piece_.half_length * reach;
  }

  struct Fit {
    Vector residuals;
    double step = 0.0;
    double rms() const {
      return std::sqrt(dot(residuals, residuals) / static_cast<double>(residuals.size()));
    }
  };

  Fit fit(const Parameters& p) const {
    const Pose pose(p);
    const double blur = std::exp(p[log_blur]);
    const std::size_t count = shape_count_;
    Matrix shapes(values_.size(), count);
    for (std::size_t k = 0; k < values_.size(); ++k) {
      const auto [across, along] = piece_.offset_of(pose.true_place(places_[k]));
      const double step = edge_spread(across, blur, width_);
      const std::array row{step, 1.0, across, along, step * across, step * along};
      for (std::size_t j = 0; j < count; ++j) shapes(k, j) = row[j];
    }
    Matrix amounts(transposed_product(shapes, values_));
    if (!solve_positive(transposed_product(shapes, shapes), amounts)) amounts = Matrix(count, 1);
    return {difference(values_, product(shapes, amounts.values())), amounts(0, 0)};
  }

  const OutlinePiece& piece() const { return piece_; }

 private:
  OutlinePiece piece_;
  double width_;  // of a pixel, across the piece
  std::vector<FramePoint> places_;
  Vector values_;
  std::array<double, 2> depths_{-HUGE_VAL, -HUGE_VAL};  // of the pixels, on either side
  std::size_t shape_count_ = 0;
};

class EdgeFit {
 public:
  EdgeFit(const Outline& outline, const Picture& picture, bool finds_pose)
      : outline_(outline), picture_(picture), finds_pose_(finds_pose) {
    for (const double value : picture.values)
      range_ = {std::fmin(range_[0], value), std::fmax(range_[1], value)};
  }

  /// Improves the first `count` parameters. False if the outline is not seen there.
  bool refine(Parameters& p, std::size_t count) {
    constexpr int rounds = 4;  // the windows and the weights follow the parameters
    for (int round = 0; round < rounds; ++round) {
      if (!open_windows(p, round > 0) || !iterate(p, count)) return false;
    }
    return open_windows(p, true);
  }

  double deviation(Parameter parameter) const {
    return std::sqrt(covariance_(parameter, parameter));
  }
  double radius() const {
    double square = 0.0;
    for (const Window& one : windows_) {
      for (const Window& other : windows_) {
        const auto [x, y] = one.piece().offset_of(other.piece().middle);
        square = std::max(square, x * x + y * y);
      }
    }
    return 0.5 * std::sqrt(square);
  }
  /// Whether the pieces face enough ways to fix a shift in every direction.
  bool faces_two_ways() const {
    std::array<double, 2> sums{};  // of the cosine and the sine of twice their angles
    for (const Window& window : windows_) {
      const auto [x, y] = window.piece().normal;
      sums = {sums[0] + x * x - y * y, sums[1] + 2.0 * x * y};
    }
    return static_cast<double>(windows_.size()) - std::hypot(sums[0], sums[1]) > 2.0;
  }

 private:
  // A window that holds some other feature fits badly, and counts for less.
  bool open_windows(const Parameters& p, bool needs_steps) {
    constexpr std::size_t least_windows = 4;
    const double blur = std::exp(p[log_blur]);
    // Without the pose, one side may be all there is. A step and a plane then fit three rows of
    // pixels with any blur, so the windows take a fourth.
    const double reach = std::max(finds_pose_ ? 3.2 : 4.2, 1.0 + 3.0 * blur);
    const double range = range_[1] - range_[0];
    windows_.clear();
    Vector sizes;
    double in_view = 0.0;
    for (const OutlinePiece& piece : outline_.clear_pieces(0.7 * reach)) {
      Window window(piece, picture_, Pose(p), reach, blur);
      if (!window.is_in_view(reach, finds_pose_)) continue;
      in_view += 1.0;
      const Window::Fit fit = window.fit(p);
      const double least = std::max(least_significance * fit.rms(), least_contrast * range);
      if (needs_steps && !(std::abs(fit.step) > least)) continue;
      sizes.push_back(fit.rms());
      windows_.push_back(std::move(window));
    }
    const double typical = std::max(median_of(sizes), 1e-6 * range);
    weights_.clear();
    for (const double size : sizes)
      weights_.push_back(typical / std::pow(std::max(size, typical), 2));
    return windows_.size() >= least_windows &&
           static_cast<double>(windows_.size()) >= least_share_seen * in_view;
  }

  Vector residuals(std::size_t window, const Parameters& p) const {
    Vector values = windows_[window].fit(p).residuals;
    scale(values, weights_[window]);
    return values;
  }

  double cost(const Parameters& p) const {
    double sum = 0.0;
    for (std::size_t w = 0; w < windows_.size(); ++w) {
      const Vector values = residuals(w, p);
      sum += dot(values, values);
    }
    return sum;
  }

  // The Gauss-Newton step. Its covariance comes from how the windows disagree, which allows for
  // what their model misses as well as for noise.
  std::optional<Vector> find_step(const Parameters& p, std::size_t count) {
    constexpr double nudge = 1e-5;
    Matrix curvature(count, count);
    Matrix pulls(count, 0);
    for (std::size_t w = 0; w < windows_.size(); ++w) {
      const Vector here = residuals(w, p);
      Matrix jacobian;
      for (std::size_t k = 0; k < count; ++k) {
        Parameters moved = p;
        moved[k] += nudge;
        jacobian.append(Matrix(difference(here, residuals(w, moved))));
      }
      scale(jacobian.values(), 1.0 / nudge);
      add_scaled(curvature, 1.0, transposed_product(jacobian, jacobian));
      pulls.append(Matrix(transposed_product(jacobian, here)));
    }
    for (std::size_t k = 0; k < count; ++k) curvature(k, k) = (1.0 + 1e-9) * curvature(k, k) + 1e-6;
    if (!solve_positive(curvature, pulls)) return std::nullopt;
    covariance_ = product(pulls, pulls.transposed());
    return product(pulls, Vector(windows_.size(), 1.0));
  }

  bool iterate(Parameters& p, std::size_t count) {
    constexpr int most_iterations = 12;
    constexpr double most_blur = 30.0;
    double now = cost(p);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      std::optional<Vector> step = find_step(p, count);
      if (!step) return false;
      (*step)[log_blur] = std::clamp((*step)[log_blur], -0.7, 0.7);
      const double before = now;
      // No step goes further than a pixel, beyond which the windows would lose their edges.
      double length = 1.0 / std::max(1.0, largest_magnitude(Communicator::self(), *step));
      for (int halving = 0; halving < 8 && now == before; ++halving, length *= 0.5) {
        Parameters trial = p;
        for (std::size_t k = 0; k < count; ++k) trial[k] += length * (*step)[k];
        trial[log_blur] = std::max(trial[log_blur], std::log(least_blur));
        const double then = cost(trial);
        if (then < now) std::tie(p, now) = std::pair(trial, then);
      }
      if (before - now < 1e-7 * before) break;
    }
    return std::exp(p[log_blur]) < most_blur;
  }

  const Outline& outline_;
  const Picture& picture_;
  bool finds_pose_;
  std::array<double, 2> range_{NAN, NAN};
  std::vector<Window> windows_;
  Vector weights_;
  Matrix covariance_;
};

}  // namespace

int registration_margin(const std::array<int, 2>& pixels) {
  return static_cast<int>(2.0 * most_shift + most_rotation * std::hypot(pixels[0], pixels[1]));
}

std::optional<OutlineFit> fit_outline(const Outline& outline, const PixelGrid& grid,
                                      const Vector& image, double blur, bool finds_pose) {
  const double aspect = std::sqrt(grid.pitch(0) / grid.pitch(1));
  const Picture picture{image, grid.pixels, {aspect, 1.0 / aspect}};
  Parameters p{std::log(std::clamp(blur, 0.7, 4.0))};
  if (finds_pose) p = search_poses(outline.clear_pieces(0.0), picture, p);
  EdgeFit fit(outline, picture, finds_pose);
  if (!fit.refine(p, finds_pose ? log_magnification : shift_across)) return std::nullopt;
  if (finds_pose) {
    const double doubt = fit.deviation(shift_across) + fit.deviation(shift_down) +
                         fit.deviation(rotation) * fit.radius();
    if (!fit.faces_two_ways() || !(doubt < most_doubt)) return std::nullopt;
  }
  double blur_share = fit.deviation(log_blur);
  const double radius = fit.radius();
  if (Parameters grown = p; finds_pose && fit.refine(grown, grown.size())) {
    const double growth = std::abs(grown[log_magnification]);
    if (growth * radius > least_growth && growth > 4.0 * fit.deviation(log_magnification)) {
      p = grown;
      blur_share = fit.deviation(log_blur);
    }
  }
  return OutlineFit{{p[shift_across], p[shift_down]},   p[rotation],
                    std::exp(p[log_magnification]),     std::exp(p[log_blur]),
                    std::exp(p[log_blur]) * blur_share, radius};
}

ImageSpec registered(const PixelGrid& grid, const OutlineFit& fit) {
  ImageSpec image = grid.image;
  const Point across = normalised(image.across);
  const Point down = normalised(image.down - dot(image.down, across) * across);
  const auto turned = [&](const Point& vector) {
    const Point square = dot(vector, across) * down - dot(vector, down) * across;
    return fit.magnification * (std::cos(fit.rotation) * vector + std::sin(fit.rotation) * square);
  };
  const Point centre =
      image.corner + 0.5 * (image.across + image.down) +
      std::sqrt(grid.pitch(0) * grid.pitch(1)) * (fit.shift[0] * across + fit.shift[1] * down);
  image.across = turned(image.across);
  image.down = turned(image.down);
  image.corner = centre - 0.5 * (image.across + image.down);
  return image;
}

}  // namespace backheat

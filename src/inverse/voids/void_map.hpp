#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "inverse/voids/surface.hpp"

namespace backheat {

/// One number of a fit, with its prior and its limits.
struct FitNumber {
  double value = 0.0;
  double mean = 0.0;
  double deviation = HUGE_VAL;
  double reach = 1.0;  ///< of one step
  double lower = -HUGE_VAL;
  double upper = HUGE_VAL;
  /// The derivative of the residual in it; null if that is yet to be found.
  std::shared_ptr<const Vector> image;
};

/// A void, or part of one, whose edge is at r(angle) = exp(sum of a Fourier series) from a centre.
/// Lobes that overlap make a void of any shape.
struct Lobe {
  /// The places of its numbers. The shifts are in units of `scale`. Cosines and sines follow in
  /// pairs, from order 2.
  enum Number { log_radius, log_contrast, shift_u, shift_v, first_harmonic };

  /// An ellipse, whose longer axis is at `angle` and `elongation` times the shorter.
  Lobe(const Point& centre, const Axes& axes, double radius, double elongation, double angle,
       int dimension);

  Point centre() const;
  double radius() const { return std::exp(numbers[log_radius].value); }
  /// Its conductance over that of the sound bond.
  double contrast() const { return std::exp(numbers[log_contrast].value); }
  int order() const {
    return numbers.size() <= first_harmonic
               ? 1
               : 1 + static_cast<int>(numbers.size() - first_harmonic) / 2;
  }
  void raise_order();
  /// No cover lies farther than this from the centre, on cells of that size.
  double extent(double cell_size) const;
  /// The share of a cell that lies within it.
  double cover(const SurfaceCell& cell) const;
  Point edge_at(double angle) const;

  Point origin;
  Axes frame;
  double scale;
  std::vector<FitNumber> numbers;
  Vector imaged;  ///< the numbers at which their images were found

 private:
  /// log r, and its derivative in the angle.
  std::array<double, 2> log_radius_at(double cosine, double sine) const;
};

/// log conductance = a polynomial over the surface + the sum over lobes of
/// log(1 - cover * (1 - contrast)). Nothing here communicates.
class VoidMap {
 public:
  struct Cover {
    std::size_t cell;
    double share;
  };
  /// Of one number, on the cells where it is not zero.
  struct Slopes {
    std::vector<std::size_t> cells;
    Vector of_log_conductance;
    Vector of_cover;
  };

  VoidMap(const Surface& surface, double log_conductance);

  int degree() const { return degree_; }
  void raise_degree();
  std::vector<Cover> covers(const Lobe& lobe) const;
  Vector log_sound_conductances() const;
  Vector log_conductances() const;
  /// The share of each cell that lies in no lobe.
  Vector open_shares() const;
  Slopes slopes_of_term(std::size_t term) const;
  /// For each of a lobe's numbers from `first` on.
  std::vector<Slopes> slopes_of(const Lobe& lobe, std::size_t first = 0) const;

  std::vector<FitNumber> terms;  ///< of the polynomial
  std::vector<Lobe> lobes;

 private:
  const Surface& surface_;
  int degree_ = 0;
  Matrix shapes_;  // of the terms
};

}  // namespace backheat

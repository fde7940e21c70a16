#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/unknowns.hpp"

namespace backheat {

/// The unknowns as a method sees them: numbers of order one, in the owned layout. A positive
/// quantity is its logarithm, so that it stays positive and a guess may be far off. Any other is
/// divided by a scale, so that micrometres and megawatts converge like metres and watts.
class Variables {
 public:
  /// The parts of one PATH, which share a scale.
  struct Family {
    std::string path;
    std::vector<const UnknownPart*> parts;
    bool is_logarithmic = false;
    bool keeps_off_zero = false;  ///< a positive quantity that is not sought as a logarithm
    bool is_held = false;         ///< an uncertain input, whose scale is its standard deviation
    double scale = 1.0;
    double typical = 0.0;  ///< the mean magnitude of its guess
  };

  /// Collective. The scales are those of the guesses until `set_scale` says better.
  Variables(const Unknowns& unknowns, bool allow_logarithms);

  const Unknowns& unknowns() const { return unknowns_; }
  Communicator comm() const { return unknowns_.comm(); }
  const std::vector<Family>& families() const { return families_; }
  const Family& family_of(std::size_t owned_index) const { return families_[family_[owned_index]]; }
  void set_scale(std::size_t family, double scale);

  std::size_t size() const { return family_.size(); }
  Vector from_values(const Vector& values) const;
  Vector to_values(const Vector& x) const;
  /// d value / d x
  Vector slopes(const Vector& x) const;
  const Vector& guess() const { return guess_; }
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }
  /// x + length * step, within the bounds, and with no logarithm moved by more than `reach`.
  Vector moved(const Vector& x, const Vector& step, double length) const;
  static constexpr double reach = 2.0;

  // For problems small enough that every rank holds all the variables, in rank order.
  std::size_t total_size() const { return total_size_; }
  std::size_t first_owned() const { return first_owned_; }
  Vector gathered(const Vector& owned) const { return comm().all_gather(owned); }
  Matrix gathered(const Matrix& owned) const;
  Vector owned_part(const Vector& all) const;
  /// The owned rows of the identity matrix.
  Matrix identity() const;

 private:
  void update();

  const Unknowns& unknowns_;
  std::vector<Family> families_;
  std::vector<std::uint32_t> family_;  // of each owned value
  Vector guess_;
  Vector lower_;
  Vector upper_;
  std::size_t total_size_;
  std::size_t first_owned_;
};

}  // namespace backheat

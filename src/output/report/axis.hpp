#pragma once

#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "output/table.hpp"

// Numbers as a reader sees them: in handy units, and along axes.
namespace backheat::report {

/// The least and the greatest of some finite numbers.
struct Extent {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void add(double value);
  void add(std::span<const double> values);
  /// Collective.
  Extent over(Communicator comm) const;
  bool empty() const { return low > high; }
  double length() const { return high - low; }
  double middle() const { return 0.5 * (low + high); }
  double magnitude() const { return empty() ? 0.0 : std::max(std::abs(low), std::abs(high)); }
};
Extent extent_of(std::span<const double> values);

/// Something measured, and how its stored numbers turn into those shown.
struct Quantity {
  std::string name;
  std::string unit;
  double factor = 1.0;
  double offset = 0.0;

  double shown(double stored) const { return factor * stored + offset; }
  /// With the prefix that suits stored numbers of this size, as in ms or MW/m^2.
  Quantity suited_to(double magnitude) const;
  /// For differences of this quantity.
  Quantity difference(std::string new_name) const { return {std::move(new_name), unit, factor}; }
  /// The unit with its powers raised and its degree sign; empty for a pure number.
  std::string symbol() const;
  /// "name [unit]"
  std::string label() const;
  /// A number with its unit, suited to it.
  std::string text(double stored, int digits = 4) const;
};
Quantity quantity_of(const Column& column, const TemperatureUnit& unit);

/// With a true minus sign and powers of ten; a dash if it is not finite.
std::string number_text(double value, int digits = 4);
/// With its thousands apart.
std::string count_text(std::int64_t count);
std::string time_text(double seconds);

/// Places stored numbers between 0 and 1.
class Axis {
 public:
  enum class Spacing { linear, logarithmic, whole };
  struct Tick {
    double share;
    std::string text;
  };

  /// `margin` is the share of the extent that is added at each end.
  Axis(const Quantity& quantity, Extent extent, Spacing spacing = Spacing::linear,
       double margin = 0.0);

  /// NaN for a number that has no place.
  double share(double stored) const;
  /// Round numbers, at most about `most` of them.
  std::vector<Tick> ticks(int most) const;
  std::string label() const { return quantity_.label(); }

 private:
  double position(double stored) const;
  std::vector<Tick> logarithmic_ticks(int most) const;

  Quantity quantity_;
  Spacing spacing_;
  Extent ends_;  // as shown, or the logarithms of that
};

}  // namespace backheat::report

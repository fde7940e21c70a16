#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "input/units.hpp"

// From what an instrument recorded, such as volts or counts, to what it measured.
namespace backheat {

struct Heading;
struct Sheet;

/// A number and its unit as they were written, before it is known what they measure.
struct Amount {
  double number = 0.0;
  std::string unit;  ///< empty for a bare number
};

/// Throws InputError.
Amount parse_amount(std::string_view text, const Origin& origin);

struct Calibration {
  struct Pair {
    Amount raw;
    Amount truth;
  };

  Origin origin;
  std::vector<Pair> pairs;
  std::filesystem::path file;  ///< of the pairs, if they are not listed
};

/// The keys `scale` and `calibration`. With both, the scale acts first.
struct Scaling {
  bool is_given() const { return scale || calibration; }

  std::optional<Amount> scale;
  std::optional<Calibration> calibration;
};

/// All that the file and the case say of some readings.
struct RawReadings {
  const Heading& heading;
  const std::string& unit;  ///< the key
  const Scaling& scaling;
  const Sheet* sheet = nullptr;  ///< of a log, which may bring a calibration of its own
};

/// Takes the values to SI. Gaps stay gaps. Throws InputError.
void convert_readings(std::span<double> values, const RawReadings& raw, const Dimension& dimension,
                      const Origin& origin, std::vector<std::string>& warnings);

/// The pairs in a table: a column of true values, known by its unit, and one of raw values.
Calibration calibration_in(const Sheet& table, const Dimension& dimension, const Origin& origin);

}  // namespace backheat

#pragma once

#include "input/data/calibration.hpp"
#include "input/data/sheet.hpp"

// The files of a T3Ster thermal transient tester. All throw InputError.
namespace backheat {

/// Whether a file with this start is a record (.raw), a calibration (.tco) or power settings
/// (.pwr).
bool is_t3ster(std::string_view start);

/// A record gives times, counts and volts. A calibration gives temperatures and volts. Power
/// settings give the step in power at t = 0, as two rows.
Sheet parse_t3ster(std::string bytes, const std::string& file);

/// The .tco file beside a record that has its sensitivity, if there is just one.
std::optional<std::filesystem::path> calibration_beside(const Sheet& record);

/// The straight line with the record's own sensitivity through the pairs of the .tco file beside
/// it. Fails, saying what to give, if there is no such file.
Calibration own_calibration_of(const Sheet& record, const Origin& origin,
                               std::vector<std::string>& warnings);

/// What a record and the files beside it say about the device.
struct TransientSummary {
  double sensitivity = 0.0;  ///< V/K
  double rise = gap;         ///< K, between t = 0 and the end, by that sensitivity
  double power = gap;        ///< W
  std::filesystem::path power_file;
  double calibrated_rise = gap;  ///< K, by the pairs of `calibration_file`
  std::filesystem::path calibration_file;
};
TransientSummary summarise_record(const Sheet& record);

}  // namespace backheat

#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "input/data/calibration.hpp"
#include "input/data/format.hpp"
#include "input/function.hpp"
#include "input/units.hpp"
#include "parallel/error.hpp"

namespace backheat {

/// `measured = { file = ... }`, or a `target` in the same form.
struct DataFile {
  Origin origin;
  std::vector<std::filesystem::path> files;  ///< one, or one for each frame of a sequence
  std::vector<double> frame_times;           ///< s: from `times`, or `start` and `interval`
  std::vector<std::string> columns;          ///< one, or one per group; empty if not given
  std::string time_column;
  std::string unit;
  std::string time_unit;
  DataFormat format;
  Scaling scaling;
  std::vector<std::size_t> pages;  ///< which frame of each of `files`, from 0; empty for the first
};

/// One column of a log or table, in SI, without its gaps.
struct Series {
  std::string file;
  std::vector<double> times;  ///< never falling; empty if `timed` was false
  std::vector<double> values;
  std::vector<int> lines;  ///< the file's line of each value
  std::vector<int> rows;   ///< its row among the data rows, from 0, counting gaps
  bool is_step = false;    ///< a value before t = 0 and one after it, both for all time
  int row_count = 0;       ///< data rows, counting gaps
  std::vector<std::string> warnings;
};

/// An image in SI, row by row, with NaN where a pixel is missing.
struct Frame {
  int rows = 0;
  int columns = 0;
  std::vector<double> values;
  std::vector<std::string> warnings;
};

/// Reads `count` columns, one per group of the sensor, in a dimension ("K" is an absolute
/// temperature, and {"K", true} a difference). Not collective. Throws InputError.
std::vector<Series> load_series(const DataFile& data, const Dimension& dimension, std::size_t count,
                                bool timed);

/// How many columns `column` matches; without it, how many hold such readings.
std::size_t count_columns(const DataFile& data, const Dimension& dimension, bool timed);

/// Reads data.columns, or the only column that fits, against an argument: the column
/// data.time_column, in data.time_unit, which comes back as `times`. Throws InputError.
std::vector<Series> load_table(const DataFile& data, const Dimension& dimension, Variable of);

/// Reads the image data.files[frame]: of temperatures, of differences ({"K", true}), or of pure
/// numbers ("1"), such as emissivities or a mask. Not collective. Throws InputError.
Frame load_frame(const DataFile& data, std::size_t frame, const Dimension& dimension = "K");

}  // namespace backheat

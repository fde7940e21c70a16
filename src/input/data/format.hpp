#pragma once

#include <optional>
#include <string>
#include <vector>

namespace backheat {

/// A rectangle of pixels, counted from 0 at the first one.
struct Crop {
  int left = 0;
  int top = 0;
  int width = 0;
  int height = 0;
};

/// The keys that settle what a data file leaves open. What is absent is detected.
struct DataFormat {
  std::string encoding;
  std::string separator;  ///< one character; a space stands for any run of blanks
  std::string decimal;    ///< "." or ","
  std::optional<int> skip_lines;
  std::optional<std::vector<double>> missing;  ///< in place of the usual marks, such as -9999
  std::string date_order;                      ///< "DMY", "MDY" or "YMD"
  std::string time_origin;                     ///< "first", a clock time or a quantity
  std::optional<double> time_offset;           ///< s
  std::optional<double> interval;              ///< s between frames, or rows that have no time
  std::optional<Crop> crop;
  std::string sheet;  ///< of a workbook: its name, or its number from 1
};

}  // namespace backheat

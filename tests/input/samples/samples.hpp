#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

// Small files as instruments and libraries write them, for the tests and as seeds for the fuzzers.
namespace backheat::test {

using Numbers = std::vector<double>;

/// As NumPy names it, such as "<f4" or ">u2".
std::string packed(const Numbers& numbers, const std::string& type);
/// `type` and `shape` as in Python: "'<f8'" and "(2, 3)".
std::string npy_file(const std::string& type, const std::string& shape, const std::string& memory,
                     bool is_fortran = false, int version = 1);

struct TiffStyle {
  int columns = 5;
  int bits = 16;
  int format = 1;       ///< unsigned, signed or floating point: 1, 2 or 3
  int compression = 1;  ///< none
  bool tiled = false;
  std::string mode = "wl";  ///< "wb" is big-endian, and "w8" BigTIFF
  int samples = 1;
};
void write_tiff(const std::filesystem::path& file, const std::vector<Numbers>& pages,
                const TiffStyle& style = {});

/// `samples` are 1 to 4 for each pixel: grey or RGB, with or without opacity.
std::string png_file(const Numbers& samples, int columns, int rows, int bits);

struct FlirStyle {
  enum class Pixels { little_endian, big_endian, png, swapped_png };

  int columns = 4;
  Pixels pixels = Pixels::little_endian;
  bool big_endian_header = false;
  double time = 1.7e9;
};
/// The count of a black body in the frames of `flir_frame`.
double flir_count(double kelvin);
std::string flir_frame(const Numbers& counts, const FlirStyle& style = {});
std::string flir_jpeg(const std::string& frame, std::size_t segment_bytes = 500);

using Parts = std::map<std::string, std::string>;
void write_zip(const std::filesystem::path& file, const Parts& parts, bool compress = true);
/// `sheets` are names and rows. The styles from 1 are a date with its time, a date, a clock, a
/// duration and a number with a unit.
Parts workbook_parts(const std::vector<std::pair<std::string, std::string>>& sheets,
                     const std::string& strings = "", const std::string& settings = "");
/// Rows of plain numbers.
std::string workbook_rows(const Numbers& numbers, std::size_t columns);

/// Pairs of microseconds and counts, at 25 uV a count about 0.6 V, and 2 mV/K.
std::string t3ster_record(const std::vector<std::pair<long, int>>& readings);
std::string t3ster_calibration();
std::string t3ster_power(double before, double after);

}  // namespace backheat::test

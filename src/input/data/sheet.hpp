#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/data/cell.hpp"
#include "input/data/heading.hpp"

namespace backheat {

struct SheetColumn {
  Heading heading;
  std::vector<double> values;                        ///< one for each row; NaN for a gap
  std::vector<std::optional<Timestamp>> timestamps;  ///< the same, or empty if there are none
  std::size_t numbers = 0;
  std::size_t words = 0;  ///< fields with text or a mark, such as OPEN
  std::string first_word;
  bool has_text = false;  ///< some of those are not marks
  /// Why the numbers cannot be trusted, as a whole message; empty if they can.
  std::string doubt;

  bool holds_times() const { return !timestamps.empty() && numbers == 0; }
  bool is_numeric() const { return numbers > 0; }
};

/// The table in a text file, in the file's own units. Images, logs and tables all start as this.
struct Sheet {
  std::string file;
  std::string dialect;  ///< the encoding, separator and decimal mark, in words
  std::vector<std::string> preamble;
  bool has_headings = false;
  std::vector<SheetColumn> columns;
  std::vector<int> lines;  ///< of each row
  int interrupted_at = 0;  ///< the first line of text among the rows; 0 if none
  int short_row_at = 0;    ///< the first line with fewer fields than the others; 0 if none
  std::vector<std::string> warnings;
  /// The table of raw and true values above this one, if the file has one.
  std::shared_ptr<const Sheet> calibration;

  /// The columns with this heading, name or number, or that match this glob, in natural order.
  /// Fails, listing those there are, if there is none.
  std::vector<std::size_t> find(const std::string& name, const Origin& origin) const;
  /// The headings, for a message.
  std::string column_list() const;
  /// A column without its marks for gaps, which `notes` is told of. Fails on a doubt.
  std::vector<double> readings(std::size_t column, const DataFormat& format,
                               std::vector<std::string>& notes) const;
};

/// `origin` is the key that names the file, if any. Throws InputError.
Sheet read_sheet(const std::filesystem::path& file, const DataFormat& format = {},
                 const Origin& origin = {});
Sheet parse_sheet(std::string bytes, const std::string& file, const DataFormat& format = {});

}  // namespace backheat

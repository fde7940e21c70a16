#pragma once

#include <array>
#include <filesystem>
#include <map>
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

/// The table in a file, in the file's own units. Logs, tables and images in text start as this.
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
  /// Why this may not be the table that is meant, as a whole message; empty if it is.
  std::string doubt;

  /// Another table of the file that pairs raw and true values, and whether the file calls it that.
  std::shared_ptr<const Sheet> calibration;
  bool calibration_is_announced = false;

  // What a transient tester's files say besides.
  std::optional<std::size_t> usual_column;  ///< that is read if the case names none
  std::optional<double> sensitivity;        ///< V/K, of a record
  std::optional<double> slope;              ///< V/K, of a calibration
  bool is_step = false;  ///< two rows at t = 0: a value before and one after, for all time

  /// Filled when first needed, so that many sensors do not each search all the columns.
  struct Lookups {
    /// By the whole heading; by its name or stem; and by those in any letter case.
    std::array<std::multimap<std::string, std::size_t>, 3> columns;
    std::optional<std::vector<std::size_t>> time_columns;
    std::optional<std::vector<std::size_t>> subsecond_columns;
  };
  mutable Lookups lookups;

  /// Adds a column of numbers. An empty heading numbers it.
  void add_column(const std::string& heading, std::vector<double> values);
  /// The memory that it holds, roughly.
  std::size_t bytes() const;

  /// The columns with this heading, name or number, or that match this glob, in natural order.
  /// Fails, listing those there are, if there is none.
  std::vector<std::size_t> find(const std::string& name, const Origin& origin) const;
  /// The headings, for a message.
  std::string column_list() const;
  /// A column without its marks for gaps, which `notes` is told of. Fails on a doubt.
  std::vector<double> readings(std::size_t column, const DataFormat& format,
                               std::vector<std::string>& notes) const;
};

/// The table in the bytes of a text file. Throws InputError.
Sheet parse_sheet(std::string bytes, const std::string& file, const DataFormat& format = {});
/// The same for text that has been decoded.
Sheet sheet_in_text(std::string text, const std::string& file, const DataFormat& format);

}  // namespace backheat

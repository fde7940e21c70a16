#pragma once

#include <string>
#include <string_view>

// A workbook's cells, written as the fields of a text file so that one reader finds every table.
namespace backheat {

/// What a cell's number stands for. Dates and times are stored as days.
enum class NumberStyle { plain, date, clock, duration };

/// Of one of the formats that workbooks know by number.
NumberStyle style_of_format(std::size_t number);
/// Of a format such as "yyyy-mm-dd hh:mm" or "0.00".
NumberStyle style_of_format(std::string_view code);

/// Reads back as the same number, whatever the decimal mark of the cells that hold text.
std::string number_field(double number, NumberStyle style, bool counts_from_1904);
/// On one line, and with no tabs.
std::string text_field(std::string_view text);

}  // namespace backheat

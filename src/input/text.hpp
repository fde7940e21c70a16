#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Small operations on UTF-8 text, shared by the parsers.
namespace backheat {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

/// Without spaces, tabs and no-break spaces at either end.
std::string_view trim(std::string_view text);
/// Changes ASCII letters only.
std::string lower_case(std::string_view text);
std::string replace_all(std::string_view text, std::string_view from, std::string_view to);
/// With ASCII for the full-width letters, digits and signs of East Asian keyboards.
std::string narrowed(std::string text);
/// In double quotes for a message: cut short if long, and without control characters.
std::string in_quotes(std::string_view text);
/// "a, b or c", cut short if long.
std::string list_in_words(std::span<const std::string> items, std::string_view last = "or");

/// Removes the digits at the front of `text`, and returns them.
std::string_view take_digits(std::string_view& text);
/// Removes a finite number, with a decimal point, from the front of `text`.
std::optional<double> take_number(std::string_view& text);

/// " Did you mean "x"?" if one of `known` is near to `word`, and otherwise nothing.
std::string suggestion(std::string_view word, std::span<const std::string> known);
/// The order in which strip_2 comes before strip_10.
bool in_natural_order(std::string_view a, std::string_view b);

}  // namespace backheat

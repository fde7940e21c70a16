#include "input/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

namespace backheat {
namespace {

// Insertions, deletions, replacements and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

std::string_view without_leading_zeros(std::string_view digits) {
  while (digits.starts_with('0')) digits.remove_prefix(1);
  return digits;
}

}  // namespace

std::string_view trim(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : {" ", "\t", "\u00a0"}) {
      while (text.starts_with(space)) text.remove_prefix(space.size());
      while (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (auto at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string narrowed(std::string text) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    char c = text[i];
    if (c == '\xef' && i + 2 < text.size()) {
      // U+FF01 to U+FF5E are in the order of ! to ~.
      const int code = (text[i + 1] & 0x3f) << 6 | (text[i + 2] & 0x3f);
      if (code >= 0xf01 && code <= 0xf5e) {
        c = static_cast<char>(code - 0xf01 + '!');
        i += 2;
      }
    }
    text[kept++] = c;
  }
  text.resize(kept);
  return text;
}

std::string in_quotes(std::string_view text) {
  std::size_t end = std::min<std::size_t>(text.size(), 80);
  while (end < text.size() && (text[end] & 0xc0) == 0x80) ++end;  // finish a UTF-8 character
  std::string shown(text.substr(0, end));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' '; }, ' ');
  return '"' + shown + (end < text.size() ? "...\"" : "\"");
}

std::string list_in_words(std::span<const std::string> items, std::string_view last) {
  constexpr std::size_t most = 50;
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i == most) return text + " and " + std::to_string(items.size() - most) + " more";
    if (i > 0) text += i + 1 < items.size() ? ", " : " " + std::string(last) + " ";
    text += items[i];
  }
  return text;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits(text.begin(), std::ranges::find_if_not(text, is_digit));
  text.remove_prefix(digits.size());
  return digits;
}

std::optional<double> take_number(std::string_view& text) {
  const std::size_t plus = text.starts_with('+') && !text.starts_with("+-") ? 1 : 0;
  double number = 0.0;
  const auto [end, error] = std::from_chars(text.data() + plus, text.data() + text.size(), number);
  if (error != std::errc() || !std::isfinite(number)) return std::nullopt;
  text.remove_prefix(end - text.data());
  return number;
}

std::string suggestion(std::string_view word, std::span<const std::string> known) {
  const std::string typed = lower_case(word.substr(0, 100));
  const std::string* nearest = nullptr;
  std::size_t least = 1 + std::max<std::size_t>(typed.size() > 1 ? 1 : 0, typed.size() / 3);
  for (const std::string& name : known) {
    const std::string lower = lower_case(name.substr(0, 100));
    std::size_t distance = edit_distance(typed, lower);
    // "flux" for "heat_flux", or "thermal_conductivity" for "conductivity".
    if (std::min(typed.size(), lower.size()) > 3 &&
        (lower.find(typed) != std::string::npos || typed.find(lower) != std::string::npos)) {
      distance = std::min(distance, typed.size() / 3);
    }
    if (distance < least) {
      least = distance;
      nearest = &name;
    }
  }
  return nearest != nullptr ? " Did you mean " + in_quotes(*nearest) + "?" : "";
}

bool in_natural_order(std::string_view a, std::string_view b) {
  const bool tie = a < b;
  while (!a.empty() && !b.empty()) {
    if (is_digit(a[0]) && is_digit(b[0])) {
      const std::string_view m = without_leading_zeros(take_digits(a));
      const std::string_view n = without_leading_zeros(take_digits(b));
      if (m != n) return m.size() != n.size() ? m.size() < n.size() : m < n;
    } else {
      if (a[0] != b[0]) return a < b;
      a.remove_prefix(1);
      b.remove_prefix(1);
    }
  }
  return a.empty() && b.empty() ? tie : a.empty();
}

}  // namespace backheat

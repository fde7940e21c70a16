#include "input/hotspot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <set>

#include "input/encoding.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

using Words = std::vector<std::string_view>;

// Calls `visit` for each line that has more than a comment.
void for_each_line(const std::filesystem::path& file, const Origin& origin,
                   const std::function<void(const Words&, const Origin&)>& visit) {
  Origin place{file.string(), 0, origin.key};
  const std::string text = decode_text(read_bytes(file, limits::data_bytes, origin), place).text;
  Words words;
  for (std::string_view rest = text; !rest.empty();) {
    ++place.line;
    std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    words.clear();
    for (line = trim(line.substr(0, line.find('#'))); !line.empty();) {
      words.push_back(line.substr(0, line.find_first_of(" \t")));
      line = trim(line.substr(words.back().size()));
    }
    if (!words.empty()) visit(words, place);
  }
}

double number_in(std::string_view word, const Origin& place) {
  std::string_view rest = word;
  const std::optional<double> number = take_number(rest);
  if (!number || !rest.empty()) place.fail("expected a number, but found " + in_quotes(word) + ".");
  return *number;
}

std::string new_name(std::string_view word, std::set<std::string>& taken, const Origin& place) {
  if (word.find_first_of(",\"*?[") != std::string_view::npos) {
    place.fail(in_quotes(word) + " cannot name a block. Leave out commas, quotes, *, ? and [.");
  }
  if (!taken.emplace(word).second) place.fail("two blocks are named " + in_quotes(word) + ".");
  return std::string(word);
}

}  // namespace

std::vector<FloorplanBlock> read_floorplan(const std::filesystem::path& file,
                                           const Origin& origin) {
  constexpr std::size_t most_blocks = 10'000;
  std::vector<FloorplanBlock> blocks;
  std::set<std::string> names;
  for_each_line(file, origin, [&](const Words& words, const Origin& place) {
    if (words.size() == 7) {
      place.fail(
          "this block has its own specific heat and resistivity, but a layer has one material. "
          "Remove those two columns, and give the layer's in [material].");
    }
    if (words.size() != 5) {
      place.fail(fmt::format(
          "expected a name, a width, a height, a left x and a bottom y, but found {} entries.",
          words.size()));
    }
    if (blocks.size() == most_blocks) {
      place.fail(fmt::format("a floorplan may have at most {} blocks.", most_blocks));
    }
    const FloorplanBlock& block = blocks.emplace_back(FloorplanBlock{
        new_name(words[0], names, place), number_in(words[1], place), number_in(words[2], place),
        number_in(words[3], place), number_in(words[4], place), place.line});
    if (block.width > 0.0 && block.height > 0.0) return;
    place.fail("the width and the height of a block must be above zero.");
  });
  if (blocks.empty()) origin.fail(file.string() + " has no blocks.");
  return blocks;
}

PowerTrace read_power_trace(const std::filesystem::path& file, const Origin& origin) {
  PowerTrace trace;
  for_each_line(file, origin, [&](const Words& words, const Origin& place) {
    if (trace.names.empty()) {
      std::set<std::string> names;
      for (const std::string_view word : words) trace.names.push_back(new_name(word, names, place));
      trace.powers.resize(words.size());
      return;
    }
    if (words.size() != trace.names.size()) {
      place.fail(fmt::format("this row has {} powers, but the first line names {} blocks.",
                             words.size(), trace.names.size()));
    }
    for (std::size_t k = 0; k < words.size(); ++k) {
      trace.powers[k].push_back(number_in(words[k], place));
    }
  });
  if (trace.powers.empty() || trace.powers[0].empty()) {
    origin.fail(file.string() + " needs a line of block names, and then rows of powers in watts.");
  }
  return trace;
}

}  // namespace backheat

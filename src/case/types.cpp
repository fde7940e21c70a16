#include "case/types.hpp"

#include <fmt/format.h>

#include <cmath>

#include "case/document.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

constexpr std::string_view number_or_text = R"({"type": ["number", "string"]})";

std::string with_range(const std::string& words, Range range) {
  return range == Range::any ? words : words + ", " + range_in_words(range);
}

std::string schema_or_any(const KeyShape& shape) {
  return shape.schema.empty() ? "{}" : shape.schema;
}

}  // namespace

Type<bool> boolean() {
  const KeyShape shape{"true or false", R"({"type": "boolean"})"};
  return {shape,
          [shape](Node& node, Context&) {
            if (!node.is(Node::Kind::boolean))
              node.fail_expecting(shape.words + ", without quotes");
            return node.number != 0;
          },
          [](bool value) { return Node(value); }};
}

Type<int> integer(int least, int most) {
  const std::string upper =
      most < std::numeric_limits<int>::max() ? fmt::format(" to {}", most) : "";
  const KeyShape shape{
      fmt::format("a whole number from {}{}", least, upper),
      fmt::format(R"({{"type": "integer", "minimum": {}, "maximum": {}}})", least, most)};
  return {shape,
          [=](Node& node, Context&) {
            if (!node.is_number() || node.number != std::floor(node.number) ||
                node.number < least || node.number > most) {
              node.fail_expecting(shape.words);
            }
            return static_cast<int>(node.number);
          },
          [](int value) { return Node(value); }};
}

Type<double> number(Range range) {
  const KeyShape shape{with_range("a number", range), R"({"type": "number"})"};
  return {shape,
          [=](Node& node, Context&) {
            if (!node.is_number() || !is_in_range(node.number, range))
              node.fail_expecting(shape.words);
            return node.number;
          },
          [](double value) { return Node(value); }};
}

Type<double> quantity(const Dimension& dimension, Range range) {
  const KeyShape shape{with_range("a constant in " + dimension.unit, range),
                       std::string(number_or_text)};
  return {shape,
          [=](Node& node, Context&) {
            if (!node.is_number() && !node.is(Node::Kind::text)) node.fail_expecting(shape.words);
            const double value = node.is_number()
                                     ? bare_quantity(node.number, dimension, node.origin)
                                     : parse_quantity(node.text, dimension, node.origin);
            check_range(value, range, dimension.unit, node.origin);
            return value;
          },
          [dimension](double value) { return Node(fmt::format("{} {}", value, dimension.unit)); }};
}

Type<double> memory_size() {
  const KeyShape shape{R"(a size such as "500 MB" or "2 GiB")", std::string(number_or_text)};
  const auto read = [shape](Node& node, Context&) {
    static const std::map<std::string, double> bytes_in{
        {"b", 1},        {"kb", 1e3},     {"mb", 1e6},     {"gb", 1e9},    {"tb", 1e12},
        {"kib", 0x1p10}, {"mib", 0x1p20}, {"gib", 0x1p30}, {"tib", 0x1p40}};
    std::string_view rest = trim(node.text);
    double bytes = node.is_number() ? node.number : take_number(rest).value_or(0.0);
    if (!node.is_number()) {
      const auto unit = bytes_in.find(lower_case(trim(rest)));
      bytes *= unit == bytes_in.end() ? 0.0 : unit->second;
    }
    if (!is_in_range(bytes, Range::positive)) node.fail_expecting(shape.words);
    return bytes;
  };
  return {shape, read, [](double bytes) { return Node(fmt::format("{} MB", bytes / 1e6)); }};
}

Type<std::string> text() {
  return {{"text", R"({"type": "string"})"},
          [](Node& node, Context&) {
            if (!node.is(Node::Kind::text)) node.fail_expecting("text in quotes");
            return node.text;
          },
          [](const std::string& value) {
            return value.empty() ? std::nullopt : std::optional(Node(value));
          }};
}

Type<std::string> choice(const std::vector<std::string>& words) {
  std::vector<std::string> written;
  std::string schema;
  for (const std::string& word : words) {
    written.push_back(inline_toml(Node(word)));
    schema += (schema.empty() ? "" : ", ") + written.back();
  }
  const KeyShape shape{list_in_words(written), R"({"enum": [)" + schema + "]}"};
  return {shape,
          [=](Node& node, Context&) {
            if (!node.is(Node::Kind::text)) node.fail_expecting(shape.words);
            if (std::ranges::find(words, node.text) == words.end()) {
              node.origin.fail(fmt::format("expected {}, but found {}.{}", shape.words,
                                           in_quotes(node.text), suggestion(node.text, words)));
            }
            return node.text;
          },
          text().write};
}

Type<std::filesystem::path> path() {
  auto type = text().then([](const std::string& typed, Node& node, Context& context) {
    namespace fs = std::filesystem;
    if (typed.empty() || typed.find('\0') != std::string::npos)
      node.fail_expecting("a file's name");
    const fs::path folder = fs::absolute(context.result.file).parent_path();
    // Failing the case's own folder: a path from Windows, or one completed by the shell.
    std::vector<fs::path> places{folder / typed, folder / replace_all(typed, "\\", "/")};
    if (node.origin.file == override_origin) places.push_back(fs::absolute(typed));
    std::error_code error;
    const auto found = std::ranges::find_if(
        places, [&](const fs::path& place) { return fs::exists(place, error); });
    fs::path file = found != places.end() ? *found : places[0];
    // A link keeps its own name, as its extension tells the format.
    const fs::path real_folder = fs::weakly_canonical(file.parent_path(), error);
    if (!error) file = real_folder / file.filename();
    node.text = file.string();
    return file;
  });
  type.shape.words = "a path";
  return type;
}

Type<double> coordinate() {
  return {{"a coordinate", std::string(number_or_text)}, [](Node& node, Context& context) {
            if (node.is_number()) return node.number * context.result.mesh.unit;
            return quantity("m").read(node, context);
          }};
}

Type<Point> position() {
  auto type =
      list_of(coordinate(), 1, 3).then([](const std::vector<double>& given, Node&, Context&) {
        Point point{};
        std::ranges::copy(given, point.begin());
        return point;
      });
  type.shape.words = "a position";
  return type;
}

KeyShape list_shape(const KeyShape& item, std::size_t least, std::size_t most) {
  const bool bounded = most < std::numeric_limits<std::size_t>::max();
  std::string count = least > 1 ? fmt::format(" of {} or more", least) : "";
  if (bounded)
    count = least == most ? fmt::format(" of {}", most) : fmt::format(" of {} to {}", least, most);
  return {fmt::format("a list{}, each {}", count, item.words),
          fmt::format(R"({{"type": "array", "items": {}, "minItems": {}{}}})", schema_or_any(item),
                      least, bounded ? fmt::format(R"(, "maxItems": {})", most) : "")};
}

KeyShape one_or_list_shape(const KeyShape& item) {
  return {
      item.words + ", or a list of them",
      fmt::format(R"({{"anyOf": [{0}, {{"type": "array", "items": {0}}}]}})", schema_or_any(item))};
}

KeyShape map_shape(const KeyShape& item) {
  return {"a table of names, each with " + item.words,
          fmt::format(R"({{"type": "object", "additionalProperties": {}}})", schema_or_any(item))};
}

KeyShape either(const KeyShape& first, const KeyShape& second) {
  KeyShape shape = second.outline ? second : first;
  shape.words = first.words + "; or " + second.words;
  shape.schema = first.schema.empty() || second.schema.empty()
                     ? first.schema + second.schema
                     : fmt::format(R"({{"anyOf": [{}, {}]}})", first.schema, second.schema);
  return shape;
}

}  // namespace backheat

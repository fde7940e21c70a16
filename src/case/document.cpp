#include "case/document.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "input/limits.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

// The index of the last character of the string that opens at `start`.
std::size_t end_of_string(std::string_view text, std::size_t start) {
  const char mark = text[start];
  const std::string triple(3, mark);
  const bool multiline = text.substr(start, 3) == triple;
  for (std::size_t i = start + (multiline ? 3 : 1); i < text.size(); ++i) {
    if (text[i] == '\\' && mark == '"') {
      ++i;
    } else if (multiline && text.substr(i, 3) == triple) {
      return std::min(text.find_first_not_of(mark, i), text.size()) - 1;
    } else if (!multiline && (text[i] == mark || text[i] == '\n')) {
      return i;
    }
  }
  return text.size();
}

// toml++ recurses on brackets and on the parts of a dotted key, and is slow on very many keys.
void check_limits(std::string_view text, const std::string& file) {
  int brackets = 0;
  int dots = 0;
  std::size_t keys = 0;
  std::size_t values = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == '"' || c == '\'') i = end_of_string(text, i);
    if (c == '#') i = std::min(text.find('\n', i), text.size()) - 1;
    if (c == '[' || c == '{') ++brackets;
    if (c == ']' || c == '}') --brackets;
    if (c == '.') ++dots;
    if (c == ',' || c == '\n') dots = 0;
    if (c == '=' || (c == '[' && brackets == 1)) ++keys;
    if (c == ',' || c == '[') ++values;
    const auto refuse = [&](const std::string& message) {
      Origin{file, static_cast<int>(1 + std::ranges::count(text.substr(0, i), '\n'))}.fail(message);
    };
    if (std::max(brackets, dots) > limits::nesting)
      refuse(fmt::format("this nests over {} deep.", limits::nesting));
    if (keys > limits::case_keys || values > limits::case_values) {
      refuse(fmt::format(
          "a case may have {} keys and {} listed values. Use `each`, or tables in files.",
          limits::case_keys, limits::case_values));
    }
  }
}

Node convert(const toml::node& source, const std::string& file, const std::string& key) {
  Node node;
  const auto line = static_cast<int>(source.source().begin.line);
  const Origin origin{file, file == override_origin || key.empty() ? 0 : line, key};
  if (key.size() > limits::key_bytes) {
    Origin{file, origin.line}.fail(
        fmt::format("the key {} is longer than the limit of {} characters.", in_quotes(key),
                    limits::key_bytes));
  }
  if (const auto* table = source.as_table()) {
    std::vector<std::pair<const toml::key*, const toml::node*>> entries;
    for (const auto& [name, entry] : *table) entries.emplace_back(&name, &entry);
    std::ranges::sort(entries, [](const auto& a, const auto& b) {
      return a.first->source().begin < b.first->source().begin;
    });
    for (const auto& [name, entry] : entries) {
      const std::string own(name->str());
      node.items.emplace_back(convert(*entry, file, dotted_path(key, own))).name = own;
    }
  } else if (const auto* list = source.as_array()) {
    node.kind = Node::Kind::list;
    for (const auto& item : *list) node.items.push_back(convert(item, file, key));
  } else if (const auto* text = source.as_string()) {
    node = Node(text->get());
  } else if (const auto* boolean = source.as_boolean()) {
    node = Node(boolean->get());
  } else if (const auto* integer = source.as_integer()) {
    node = Node(static_cast<double>(integer->get()));
    if (std::abs(node.number) < 1e15) node.kind = Node::Kind::integer;
  } else if (const auto* real = source.as_floating_point()) {
    if (!std::isfinite(real->get())) origin.fail("a number must be finite.");
    node = Node(real->get());
  } else {
    std::ostringstream written;
    source.visit([&](const auto& date_or_time) { written << date_or_time; });
    node = Node(written.str());
  }
  node.origin = origin;
  return node;
}

std::string_view line_at(std::string_view text, int number) {
  for (int line = 1; line < number; ++line) text.remove_prefix(text.find('\n') + 1);
  return text.substr(0, text.find('\n'));
}

std::string advice_on(std::string_view line, std::string_view fault) {
  const auto has = [&](std::string_view part) { return line.find(part) != std::string_view::npos; };
  if (has("“") || has("”") || has("„") || has("‘")) return "Use straight quotes.";
  if (has("\u00a0")) return "Replace its no-break spaces with plain ones.";
  if (has("\\")) return "Write paths with /, or in single quotes.";
  if (fault.find("redefine") != std::string_view::npos) return "Give each key and section once.";
  if (has("{") && !has("}")) return "A { table } must close on the line where it opens.";
  return "Text, and a number with its unit, go in quotes; decimals take a point.";
}

toml::table parse_toml(const std::string& text, const std::string& file) {
  check_limits(text, file);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    const auto number = static_cast<int>(error.source().begin.line);
    const std::string_view line = trim(line_at(text, number));
    Origin{file, file == override_origin ? 0 : number}.fail(
        fmt::format("{} is not valid TOML ({}). {}", in_quotes(line), error.description(),
                    advice_on(line, error.description())));
  }
}

// A shell takes the quotes from "5 W", so what is not TOML is text, unless it opens like TOML.
Node parse_override(const std::string& value, const Origin& origin) {
  try {
    const toml::table table = parse_toml(origin.key + " = " + value, origin.file);
    return convert(table, origin.file, "");
  } catch (const InputError&) {
    if (value.find_first_of("{[\"'") == 0) throw;
  }
  const toml::table table = parse_toml(origin.key + " = " + inline_toml(Node(value)), origin.file);
  return convert(table, origin.file, "");
}

// `change` is a chain of `depth` tables of one entry each, which ends in the new value.
void merge(Node change, int depth, Node& table) {
  Node& entry = change.items.front();
  const auto old = std::ranges::find(table.items, entry.name, &Node::name);
  const Node* value = &entry;
  for (int level = 1; level < depth; ++level) value = &value->items.front();
  const bool removes = value->is(Node::Kind::table) && value->items.empty();
  if (depth > 1 && old != table.items.end() && old->is(Node::Kind::table)) {
    merge(std::move(entry), depth - 1, *old);
  } else if (removes && (depth > 1 || old == table.items.end())) {
    value->origin.fail("the case has no such key to remove.");
  } else if (removes) {
    table.items.erase(old);
  } else if (old == table.items.end()) {
    table.items.push_back(std::move(entry));
  } else {
    *old = std::move(entry);
  }
}

}  // namespace

Node parse_document(const std::string& text, const std::string& file) {
  return convert(parse_toml(text, file), file, "");
}

void apply_override(const std::string& assignment, Node& root) {
  const std::size_t equals = std::min(assignment.find('='), assignment.size());
  const Origin origin{std::string(override_origin), 0,
                      std::string(trim(assignment.substr(0, equals)))};
  const std::string value(trim(assignment.substr(std::min(equals + 1, assignment.size()))));
  if (origin.key.empty() || value.empty() || assignment.find('\n') != std::string::npos ||
      origin.key.find_first_of("#[") != std::string::npos) {
    origin.fail("expected KEY=VALUE on one line, as in --set 'boundary.top.power=5 W'.");
  }
  const Node path = parse_override("0", origin);
  int depth = 0;
  for (const Node* part = &path; !part->items.empty(); part = &part->items.front()) ++depth;
  merge(parse_override(value, origin), depth, root);
}

}  // namespace backheat

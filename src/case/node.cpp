#include "case/node.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "input/text.hpp"

namespace backheat {
namespace {

std::string string_toml(const std::string& text) {
  std::string written = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') written += '\\';
    const bool is_control = (c >= 0 && c < ' ') || c == 0x7f;
    written += is_control ? fmt::format("\\u{:04x}", static_cast<int>(c)) : std::string(1, c);
  }
  return written + '"';
}

std::string key_toml(const std::string& key) { return is_plain_name(key) ? key : string_toml(key); }

std::string entry_toml(const Node& entry) {
  return key_toml(entry.name) + " = " + inline_toml(entry);
}

bool is_table(const Node& node) { return node.is(Node::Kind::table); }

void append_section(const Node& section, const std::string& heading, std::string& text) {
  text += "\n[" + heading + "]\n";
  for (const Node& entry : section.items) text += entry_toml(entry) + "\n";
}

}  // namespace

const Node* Node::find(std::string_view key) const {
  const auto found = std::ranges::find(items, key, &Node::name);
  return is(Kind::table) && found != items.end() ? &*found : nullptr;
}

Node* Node::find(std::string_view key) { return const_cast<Node*>(std::as_const(*this).find(key)); }

const Origin& Node::origin_of(std::string_view key) const {
  const Node* entry = find(key);
  return entry != nullptr ? entry->origin : origin;
}

Node& Node::add(const std::string& key, Node entry) {
  entry.name = key;
  entry.origin = {origin.file, origin.line, dotted_path(origin.key, key)};
  return items.emplace_back(std::move(entry));
}

void Node::fail_expecting(const std::string& what) const {
  std::string found = is(Kind::table) ? "a table" : "a list of " + std::to_string(items.size());
  if (!is(Kind::table) && !is(Kind::list))
    found = is(Kind::text) ? in_quotes(text) : inline_toml(*this);
  origin.fail(fmt::format("expected {}, but found {}.", what, found));
}

std::string dotted_path(const std::string& parent, const std::string& key) {
  return parent.empty() ? key : parent + "." + key;
}

bool is_plain_name(std::string_view name) {
  return !name.empty() && std::ranges::all_of(name, [](char c) {
    return is_letter(c) || is_digit(c) || c == '_' || c == '-';
  });
}

std::string inline_toml(const Node& node) {
  if (node.is(Node::Kind::text)) return string_toml(node.text);
  if (node.is(Node::Kind::boolean)) return node.number != 0 ? "true" : "false";
  if (node.is_number()) {
    const std::string digits = fmt::format("{}", node.number);
    const bool looks_whole = digits.find_first_of(".en") == std::string::npos;
    return looks_whole && node.is(Node::Kind::real) ? digits + ".0" : digits;
  }
  std::string items;
  for (const Node& item : node.items) {
    if (!items.empty()) items += ", ";
    items += is_table(node) ? entry_toml(item) : inline_toml(item);
  }
  if (!is_table(node)) return "[" + items + "]";
  return items.empty() ? "{}" : "{ " + items + " }";
}

std::string document_toml(const Node& root) {
  std::string text;
  for (const Node& entry : root.items) {
    if (!is_table(entry)) text += entry_toml(entry) + "\n";
  }
  for (const Node& entry : root.items) {
    if (!is_table(entry)) continue;
    if (entry.items.empty() || !std::ranges::all_of(entry.items, is_table)) {
      append_section(entry, key_toml(entry.name), text);
      continue;
    }
    for (const Node& section : entry.items) {
      append_section(section, key_toml(entry.name) + "." + key_toml(section.name), text);
    }
  }
  return text;
}

}  // namespace backheat

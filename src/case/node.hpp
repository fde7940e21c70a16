#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "parallel/error.hpp"

namespace backheat {

/// A TOML value that keeps the file's order and knows where it was written. Reading a case fills in
/// defaults and absolute paths here, which makes the resolved case.
struct Node {
  enum class Kind { table, list, text, integer, real, boolean };

  Node() = default;
  explicit Node(std::string value) : kind(Kind::text), text(std::move(value)) {}
  explicit Node(const char* value) : kind(Kind::text), text(value) {}
  explicit Node(int value) : kind(Kind::integer), number(value) {}
  explicit Node(double value) : kind(Kind::real), number(value) {}
  explicit Node(bool value) : kind(Kind::boolean), number(value ? 1 : 0) {}

  bool is(Kind other) const { return kind == other; }
  bool is_number() const { return is(Kind::integer) || is(Kind::real); }

  /// A table's entry; null if it has none of that name, or this is no table.
  const Node* find(std::string_view key) const;
  Node* find(std::string_view key);
  bool has(std::string_view key) const { return find(key) != nullptr; }
  /// The entry's origin, or the table's own if it has no such entry.
  const Origin& origin_of(std::string_view key) const;
  /// Adds an entry to a table, as if it were written where the table is.
  Node& add(const std::string& key, Node entry);

  /// Throws an InputError: "expected `what`, but found ...".
  [[noreturn]] void fail_expecting(const std::string& what) const;

  Kind kind = Kind::table;
  std::string text;
  double number = 0.0;
  std::vector<Node> items;  ///< of a list or a table
  std::string name;         ///< its key in its table
  Origin origin;            ///< the items of a list share its key
};

/// `parent.key`
std::string dotted_path(const std::string& parent, const std::string& key);
/// Whether it has only letters, digits, _ and -.
bool is_plain_name(std::string_view name);

/// One value, on one line.
std::string inline_toml(const Node& node);
/// A whole file, with a heading for each section.
std::string document_toml(const Node& root);

}  // namespace backheat

#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "case/case.hpp"
#include "case/node.hpp"

// The one way to declare a key. A declaration such as
//
//   keys.optional("refine", mesh.refine, integer(0, 8), "How often every cell is halved.");
//
// gives the key's validation, the suggestion for a misspelling, its default in the resolved case,
// and its entries in the JSON schema and the reference page. The types are in types.hpp and
// value_type.hpp, and the sections in keys/.
namespace backheat {

/// What is known while a case is read. Keys are read in the order of their declarations, so a type
/// may rest on earlier keys.
struct Context {
  Case& result;
  bool transient = false;
  Probing probing = Probing::none;
  /// The values that name each controller.
  std::map<std::string, std::vector<Value>> driven;

  /// The parameters, as formulas see them.
  Vocabulary parameters;
  /// The keys that give an unknown a prior.
  std::vector<Origin> priors;

  /// Of the [kind.NAME] being read.
  struct {
    std::optional<std::string> name;
    bool each = false;
    std::vector<Selector> except;  ///< until a selection takes it
  } section;

  void warn(const Origin& origin, const std::string& sentence) const {
    result.warnings.push_back(origin.describe(sentence));
  }
};

struct Outline;

/// What a key takes, for the reference page, the schema and messages.
struct KeyShape {
  std::string words;                 ///< "a whole number from 0 to 8"
  std::string schema;                ///< JSON, for the forms that `outline` does not cover
  std::function<Outline()> outline;  ///< of a table
  bool named = false;                ///< `outline` is that of each [kind.NAME]
  std::string shared_as;             ///< the title of a table that several keys take
};

/// A table's declarations, without their variables.
struct Outline {
  struct Key {
    std::string name;
    KeyShape shape;
    std::string help;
    bool required = false;
    std::optional<Node> fallback;
  };

  std::vector<Key> keys;
  std::vector<std::string> rules;
};

/// How to read a T.
template <class T>
struct Type {
  KeyShape shape;
  /// May rewrite the node for the resolved case. Throws InputError.
  std::function<T(Node&, Context&)> read;
  /// How a default is written. Without this, a key of this type has none.
  std::function<std::optional<Node>(const T&)> write;

  /// This type, followed by `finish(T, Node&, Context&)`, which checks or converts.
  template <class Finish>
  auto then(Finish finish) const {
    using Result = std::invoke_result_t<Finish, T, Node&, Context&>;
    Type<Result> next{shape, [first = read, finish](Node& node, Context& context) {
                        return finish(first(node, context), node, context);
                      }};
    if constexpr (std::is_same_v<Result, T>) next.write = write;
    return next;
  }
};

/// The keys of one table, each bound to the variable that it fills.
class Keys {
 public:
  using Names = std::vector<std::string>;
  using Reader = std::function<void(Node&, Context&)>;
  using Check = std::function<void(const Node& table, Context&)>;

  template <class Target, class T>
  void required(const std::string& name, Target& target, const Type<T>& type,
                const std::string& help) {
    add({name, type.shape, help, true}, assign(target, type));
  }

  /// The default is what `target` holds now. A std::optional has none.
  template <class Target, class T>
  void optional(const std::string& name, Target& target, const Type<T>& type,
                const std::string& help) {
    std::optional<Node> fallback;
    if constexpr (std::is_same_v<Target, T>) {
      if (type.write) fallback = type.write(target);
    }
    add({name, type.shape, help, false, std::move(fallback)}, assign(target, type));
  }

  /// For a key that does not simply fill one variable.
  void add(Outline::Key key, Reader reader);

  void at_most_one_of(const Names& names);
  void at_least_one_of(const Names& names);
  void exactly_one_of(const Names& names);
  void excludes(const std::string& name, const Names& others);
  void needs(const std::string& name, const std::string& other);
  /// Runs when all the keys are read.
  void check(Check check);

  /// Refuses unknown keys, applies the rules, fills in defaults, reads and checks.
  void read(Node& table, Context& context) const;
  const Outline& outline() const { return outline_; }

 private:
  template <class Target, class T>
  static Reader assign(Target& target, const Type<T>& type) {
    return
        [&target, read = type.read](Node& node, Context& context) { target = read(node, context); };
  }
  /// A rule on which keys are given. `fault` returns the key to blame, or nothing.
  void add_rule(const std::string& sentence, std::function<const Node*(const Node&)> fault);

  Outline outline_;
  std::vector<Reader> readers_;
  std::vector<std::function<const Node*(const Node&)>> faults_;
  std::vector<Check> checks_;
};

/// A table whose keys `declare` binds to the members of a T. If T has an `origin` or a `name`, they
/// are set first. As an optional key it is read even when absent, so that its defaults are filled.
template <class T>
Type<T> table_of(std::function<void(Keys&, T&)> declare, const std::string& shared_as = "") {
  const auto outline = [declare] {
    T unused{};
    Keys keys;
    declare(keys, unused);
    return keys.outline();
  };
  const auto read = [declare](Node& node, Context& context) {
    T table{};
    if constexpr (requires { table.origin; }) table.origin = node.origin;
    if constexpr (requires { table.name; }) table.name = node.name;
    Keys keys;
    declare(keys, table);
    keys.read(node, context);
    return table;
  };
  return {{"a table", "", outline, false, shared_as}, read, [](const T&) { return Node(); }};
}

/// Calls `read` on each [kind.NAME] of one kind, with a fresh Context::section.
void read_named_sections(Node& kind, Context& context, const Keys::Reader& read);

/// Any number of [kind.NAME] sections.
template <class T>
Type<std::vector<T>> sections_of(std::function<void(Keys&, T&)> declare) {
  Type<T> one = table_of<T>(std::move(declare));
  one.shape.named = true;
  return {one.shape, [read = one.read](Node& kind, Context& context) {
            std::vector<T> sections;
            read_named_sections(kind, context, [&](Node& node, Context& inner) {
              sections.push_back(read(node, inner));
            });
            return sections;
          }};
}

/// Fails unless the current section's name can be part of a file name or a column's heading.
void require_plain_section_name(const Context& context, const Origin& origin);

}  // namespace backheat

#pragma once

#include <algorithm>
#include <filesystem>
#include <limits>
#include <map>

#include "case/keys.hpp"
#include "input/units.hpp"

// The types that keys are declared with, other than physical values (value_type.hpp).
namespace backheat {

Type<bool> boolean();
Type<int> integer(int least, int most = std::numeric_limits<int>::max());
Type<double> number(Range range = Range::any);
/// A constant with a unit, in SI.
Type<double> quantity(const Dimension& dimension, Range range = Range::any);
/// "500 MB", in bytes.
Type<double> memory_size();

Type<std::string> text();
Type<std::string> choice(const std::vector<std::string>& words);
/// Absolute, also in the resolved case. The file need not exist.
Type<std::filesystem::path> path();

/// In metres. Bare numbers are in the mesh's unit.
Type<double> coordinate();
Type<Point> position();
/// Groups, less the section's `except`. It is added to Case::selections.
Type<Selection> selection();
/// Declares `except`, which must come before the selection that it acts on, and `each`.
void declare_except_and_each(Keys& keys, bool& each);
/// Declares `on`, `except` and `each`. They come before the section's own keys.
void declare_groups(Keys& keys, Section& section);

/// The words for the values of an enumeration, in its order.
template <class Enum>
Type<Enum> choice_of(const std::vector<std::string>& words) {
  Type<Enum> type = choice(words).then([words](const std::string& word, Node&, Context&) {
    return static_cast<Enum>(std::ranges::find(words, word) - words.begin());
  });
  type.write = [words](Enum value) { return Node(words.at(static_cast<std::size_t>(value))); };
  return type;
}

KeyShape list_shape(const KeyShape& item, std::size_t least, std::size_t most);

template <class T>
Type<std::vector<T>> list_of(Type<T> item, std::size_t least = 1,
                             std::size_t most = std::numeric_limits<std::size_t>::max()) {
  const KeyShape shape = list_shape(item.shape, least, most);
  return {
      shape, [=](Node& node, Context& context) {
        if (!node.is(Node::Kind::list) || node.items.size() < least || node.items.size() > most) {
          node.fail_expecting(shape.words);
        }
        std::vector<T> items;
        for (Node& entry : node.items) items.push_back(item.read(entry, context));
        return items;
      }};
}

KeyShape one_or_list_shape(const KeyShape& item);

/// A list, or one item without brackets.
template <class T>
Type<std::vector<T>> one_or_list_of(Type<T> item) {
  return {one_or_list_shape(item.shape),
          [item, list = list_of(item)](Node& node, Context& context) {
            if (node.is(Node::Kind::list)) return list.read(node, context);
            return std::vector<T>{item.read(node, context)};
          }};
}

KeyShape map_shape(const KeyShape& item);

/// A table whose keys are the user's own.
template <class T>
Type<std::map<std::string, T>> map_of(Type<T> item) {
  const KeyShape shape = map_shape(item.shape);
  return {shape, [=](Node& node, Context& context) {
            if (!node.is(Node::Kind::table)) node.fail_expecting(shape.words);
            std::map<std::string, T> items;
            for (Node& entry : node.items) items[entry.name] = item.read(entry, context);
            return items;
          }};
}

/// For a key that takes either of two types.
KeyShape either(const KeyShape& first, const KeyShape& second);

}  // namespace backheat

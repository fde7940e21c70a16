#include "case/selection.hpp"

#include <fmt/format.h>

#include "case/stack.hpp"
#include "case/types.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

void declare_region(Keys& keys, Selector& region) {
  for (int axis = 0; axis < 3; ++axis) {
    const std::string name(1, static_cast<char>('x' + axis));
    const std::string help = fmt::format("The faces in the plane at this {}.", name);
    keys.add({name, coordinate().shape, help}, [&region, axis, name](Node& node, Context& context) {
      region.kind = Selector::Kind::plane;
      region.axis = axis;
      region.from.at(axis) = coordinate().read(node, context);
      region.text =
          fmt::format("{}={:.12g}", name, region.from.at(axis) / context.result.mesh.unit);
    });
  }
  keys.add({"outer", {"true", R"({"const": true})"}, "Every outer face."},
           [&region](Node& node, Context& context) {
             if (!boolean().read(node, context)) node.fail_expecting("true");
             region.kind = Selector::Kind::outer;
             region.text = "(outer)";
           });
  keys.optional("from", region.from, position(),
                "A corner of a box: the cells or faces whose centres are inside.");
  keys.optional("to", region.to, position(), "The opposite corner.");
  keys.exactly_one_of({"x", "y", "z", "outer", "from"});
  keys.needs("from", "to");
  keys.needs("to", "from");
  keys.check([&region](const Node& table, Context& context) {
    if (!table.has("from")) return;
    region.kind = Selector::Kind::box;
    region.text = "box";
    const double unit = context.result.mesh.unit;
    for (int axis = 0; axis < 3; ++axis) {
      double& low = region.from.at(axis);
      double& high = region.to.at(axis);
      if (low > high) std::swap(low, high);
      region.text += fmt::format("_{:.12g}:{:.12g}", low / unit, high / unit);
    }
  });
}

// The name of a stack's floorplan, or of a repeated rectangle, stands for its members.
std::vector<Selector> with_sets_expanded(const std::vector<Selector>& given, Node& /*node*/,
                                         Context& context) {
  const auto& stack = context.result.stack;
  std::vector<Selector> expanded;
  for (const Selector& selector : given) {
    if (!stack || !stack->sets.contains(selector.text)) {
      expanded.push_back(selector);
      continue;
    }
    for (const std::string& name : stack->sets.at(selector.text))
      expanded.push_back({.text = name});
  }
  return expanded;
}

Type<std::vector<Selector>> selectors() {
  const Type<Selector> region = table_of<Selector>(declare_region, "Region");
  const auto read_one = [region](Node& node, Context& context) -> Selector {
    if (node.is(Node::Kind::table)) return region.read(node, context);
    if (node.is_number()) {
      const int tag = integer(0).read(node, context);
      return {.kind = Selector::Kind::number, .text = std::to_string(tag), .number = tag};
    }
    if (node.text.empty()) node.fail_expecting("a group's name or number, a glob or a region");
    return {.text = node.text};
  };
  auto type = one_or_list_of(Type<Selector>{{"a group"}, read_one}).then(with_sets_expanded);
  type.shape = region.shape;
  type.shape.words = "groups";
  type.shape.schema = R"({"type": ["string", "integer", "array"]})";
  return type;
}

void warn_of_order(const Node& node, Context& context) {
  const auto is_name = [](const Node& item) { return item.is(Node::Kind::text); };
  if (!context.section.each || node.is(Node::Kind::table) ||
      !std::ranges::all_of(node.items, is_name) ||
      std::ranges::is_sorted(node.items, in_natural_order, &Node::text)) {
    return;
  }
  context.warn(node.origin,
               "lists of values, columns and readings follow the groups' natural order, not the "
               "order written here. Write them in that order.");
}

// [material.3] acts on the group with that number.
Node group_named_by(const std::string& section) {
  const bool is_tag =
      !section.empty() && section.size() < 10 && std::ranges::all_of(section, is_digit);
  return is_tag ? Node(std::stoi(section)) : Node(section.empty() ? "NAME" : section);
}

}  // namespace

Type<Selection> selection() {
  return selectors().then([](std::vector<Selector> chosen, Node& node, Context& context) {
    warn_of_order(node, context);
    return context.result.selections.emplace_back(
        Selection{node.origin, std::move(chosen), std::exchange(context.section.except, {})});
  });
}

void declare_except_and_each(Keys& keys, bool& each) {
  keys.add({"except", selectors().shape, "Groups to leave out."}, [](Node& node, Context& context) {
    context.section.except = selectors().read(node, context);
  });
  const auto noted = [](bool on, Node&, Context& context) { return context.section.each = on; };
  keys.optional("each", each, boolean().then(noted), "Repeats the section for each group.");
}

void declare_groups(Keys& keys, Section& section) {
  declare_except_and_each(keys, section.each);
  keys.add(
      {"on", selection().shape, "Where the section acts.", false, group_named_by(section.name)},
      [&section](Node& node, Context& context) { section.on = selection().read(node, context); });
}

}  // namespace backheat

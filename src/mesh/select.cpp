#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <set>

#include "input/text.hpp"
#include "mesh/raw_mesh.hpp"

namespace backheat {
namespace {

using meshing::noun_for;
using Groups = std::vector<const Group*>;

bool is_geometric(const Selector& selector) {
  return selector.kind != Selector::Kind::name && selector.kind != Selector::Kind::number;
}

/// The groups of one dimension that a selector names. An exact name comes before a pattern, and
/// that before a number written as a name.
Groups matches(const Mesh& mesh, const Selector& selector, int dimension) {
  const auto those = [&](const auto& fits) {
    Groups found;
    for (const Group& group : mesh.groups) {
      if (group.dimension == dimension && !group.blocks.empty() &&
          (group.kind == Group::Kind::geometric) == is_geometric(selector) && fits(group)) {
        found.push_back(&group);
      }
    }
    return found;
  };
  const auto numbered = [&](const std::string& number) {
    return those([&](const Group& group) {
      return group.kind != Group::Kind::ungrouped && std::to_string(group.number) == number;
    });
  };
  if (selector.kind == Selector::Kind::number) return numbered(std::to_string(selector.number));
  Groups found = those([&](const Group& group) { return group.name == selector.text; });
  if (!found.empty() || is_geometric(selector)) return found;
  found = those([&](const Group& group) {
    if (group.kind == Group::Kind::ungrouped) return selector.text == "*";
    return fnmatch(selector.text.c_str(), group.name.c_str(), 0) == 0;
  });
  return found.empty() ? numbered(selector.text) : found;
}

std::string why_no_match(const Mesh& mesh, const Selector& selector,
                         const std::vector<int>& dimensions) {
  std::vector<std::string> nouns;
  nouns.reserve(dimensions.size());
  for (const int dimension : dimensions) nouns.push_back(noun_for(dimension));
  if (is_geometric(selector)) {
    return fmt::format("{} selects no {} of the mesh, which reaches from {} to {}", selector.text,
                       list_in_words(nouns), meshing::place_of(mesh.lower, mesh.unit),
                       meshing::place_of(mesh.upper, mesh.unit));
  }
  const bool by_number = selector.kind == Selector::Kind::number;
  std::string text =
      fmt::format("the mesh has no {} {}", list_in_words(nouns),
                  by_number ? fmt::format("number {}", selector.number) : in_quotes(selector.text));
  for (int dimension = mesh.dimension; dimension >= 0; --dimension) {
    if (selector.text == "*" || matches(mesh, selector, dimension).empty()) continue;
    text += fmt::format(" (that is a {})", noun_for(dimension));
    break;
  }
  std::vector<std::string> names;
  std::string lists;
  for (const int dimension : dimensions) {
    Groups all = matches(mesh, {.text = "*"}, dimension);
    std::ranges::sort(all, in_natural_order, &Group::name);
    std::vector<std::string> entries;
    for (const Group* group : all) {
      names.push_back(group->name);
      const bool is_named = group->name != std::to_string(group->number);
      entries.push_back(is_named ? in_quotes(group->name) : group->name);
      if (is_named && by_number) entries.back() += fmt::format(" ({})", group->number);
    }
    if (!entries.empty()) {
      lists += fmt::format(" Its {}s are {}.", noun_for(dimension), list_in_words(entries, "and"));
    } else if (dimension == mesh.dimension - 1) {
      lists += fmt::format(
          " It has no groups of {}s; select them with {{ x = 0 }}, "
          "{{ from = [...], to = [...] }} or {{ outer = true }}.",
          noun_for(dimension));
    }
  }
  return text + "." + (by_number ? "" : suggestion(selector.text, names)) + lists;
}

/// The groups of the first of `dimensions` that has any.
Groups resolve(const Mesh& mesh, const Selector& selector, const std::vector<int>& dimensions,
               const Origin& origin) {
  for (const int dimension : dimensions) {
    Groups found = matches(mesh, selector, dimension);
    if (!found.empty()) return found;
  }
  origin.fail(why_no_match(mesh, selector, dimensions));
}

/// Leaves a geometric group its outer faces or, for an interface, its inner ones, if it has both.
void keep_one_role(const Mesh& mesh, const Selection& selection, Group& group) {
  const bool wants_inner = std::ranges::count(group.interface_keys, selection.origin.key) > 0;
  const auto is_unwanted = [&](int block) {
    return (mesh.blocks[block].neighbours[1] < 0) == wants_inner;
  };
  if (!std::ranges::all_of(group.blocks, is_unwanted)) std::erase_if(group.blocks, is_unwanted);
}

}  // namespace

std::vector<Group> Mesh::select(const Selection& selection, Wanted wanted) const {
  std::vector<int> dimensions{wanted == Wanted::surface ? dimension - 1 : dimension};
  for (int d = dimension - 1; d >= 0 && wanted == Wanted::any; --d) dimensions.push_back(d);
  std::set<const Group*> chosen;
  std::set<int, std::greater<>> chosen_dimensions;
  for (const Selector& selector : selection.selectors) {
    for (const Group* group : resolve(*this, selector, dimensions, selection.origin)) {
      chosen.insert(group);
      chosen_dimensions.insert(group->dimension);
    }
  }
  dimensions.assign(chosen_dimensions.begin(), chosen_dimensions.end());
  std::set<int> left_out;
  for (const Selector& selector : selection.except) {
    for (const Group* group : resolve(*this, selector, dimensions, selection.origin)) {
      left_out.insert(group->blocks.begin(), group->blocks.end());
    }
  }

  std::vector<Group> result;
  for (const Group* whole : chosen) {
    Group group = *whole;
    if (group.kind == Group::Kind::geometric) keep_one_role(*this, selection, group);
    std::erase_if(group.blocks, [&](int block) { return left_out.contains(block); });
    if (!group.blocks.empty()) result.push_back(std::move(group));
  }
  if (result.empty() && !chosen.empty()) {
    selection.origin.fail("`except` leaves nothing of what is selected");
  }
  std::ranges::stable_sort(result, in_natural_order, &Group::name);
  return result;
}

std::vector<int> blocks_of(std::span<const Group> groups) {
  std::set<int> blocks;
  for (const Group& group : groups) blocks.insert(group.blocks.begin(), group.blocks.end());
  return {blocks.begin(), blocks.end()};
}

}  // namespace backheat

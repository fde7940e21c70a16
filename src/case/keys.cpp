#include "case/keys.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "input/text.hpp"

namespace backheat {
namespace {

std::string key_list(Keys::Names names, std::string_view last = "or") {
  for (std::string& name : names) name = "`" + name + "`";
  return list_in_words(names, last);
}

std::vector<const Node*> entries_among(const Node& table, const Keys::Names& names) {
  std::vector<const Node*> entries;
  for (const Node& entry : table.items) {
    if (std::ranges::find(names, entry.name) != names.end()) entries.push_back(&entry);
  }
  return entries;
}

}  // namespace

void Keys::add(Outline::Key key, Reader reader) {
  outline_.keys.push_back(std::move(key));
  readers_.push_back(std::move(reader));
}

void Keys::add_rule(const std::string& sentence, std::function<const Node*(const Node&)> fault) {
  outline_.rules.push_back(sentence);
  faults_.push_back(std::move(fault));
}

void Keys::at_most_one_of(const Names& names) {
  add_rule("give only one of " + key_list(names) + ".", [names](const Node& table) {
    const auto given = entries_among(table, names);
    return given.size() > 1 ? given[1] : nullptr;
  });
}

void Keys::at_least_one_of(const Names& names) {
  add_rule("give at least one of " + key_list(names) + ".", [names](const Node& table) {
    return entries_among(table, names).empty() ? &table : nullptr;
  });
}

void Keys::exactly_one_of(const Names& names) {
  add_rule("give exactly one of " + key_list(names) + ".", [names](const Node& table) {
    const auto given = entries_among(table, names);
    if (given.empty()) return &table;
    return given.size() > 1 ? given[1] : nullptr;
  });
}

void Keys::excludes(const std::string& name, const Names& others) {
  add_rule(fmt::format("`{}` cannot go with {}.", name, key_list(others)),
           [name, others](const Node& table) {
             const auto given = entries_among(table, others);
             return table.has(name) && !given.empty() ? given[0] : nullptr;
           });
}

void Keys::needs(const std::string& name, const std::string& other) {
  add_rule(fmt::format("`{}` needs `{}`.", name, other), [name, other](const Node& table) {
    return table.has(other) ? nullptr : table.find(name);
  });
}

void Keys::check(Check check) { checks_.push_back(std::move(check)); }

void Keys::read(Node& table, Context& context) const {
  Names known;
  for (const Outline::Key& key : outline_.keys) known.push_back(key.name);
  if (!table.is(Node::Kind::table)) table.fail_expecting("a table with " + key_list(known, "and"));
  for (const Node& entry : table.items) {
    if (std::ranges::find(known, entry.name) != known.end()) continue;
    entry.origin.fail(fmt::format("unknown key.{} The keys here are {}.",
                                  suggestion(entry.name, known), list_in_words(known, "and")));
  }
  for (std::size_t i = 0; i < faults_.size(); ++i) {
    if (const Node* blamed = faults_[i](table)) blamed->origin.fail(outline_.rules[i]);
  }
  for (std::size_t i = 0; i < readers_.size(); ++i) {
    const Outline::Key& key = outline_.keys[i];
    Node* entry = table.find(key.name);
    if (entry == nullptr && key.required) {
      table.origin.fail(fmt::format("`{}` is missing. {}", key.name, key.help));
    }
    if (entry == nullptr && key.fallback) entry = &table.add(key.name, *key.fallback);
    if (entry != nullptr) readers_[i](*entry, context);
  }
  for (const Check& check : checks_) check(table, context);
}

void read_named_sections(Node& kind, Context& context, const Keys::Reader& read) {
  const std::string heading = fmt::format("[{}.NAME]", kind.name);
  if (!kind.is(Node::Kind::table)) kind.fail_expecting("sections such as " + heading);
  for (Node& section : kind.items) {
    if (!section.is(Node::Kind::table)) {
      section.origin.fail("this key must be in a section with a name, as in " + heading + ".");
    }
    context.section = {section.name};
    read(section, context);
    if (!context.section.except.empty()) {
      section.origin_of("except").fail("this section names no groups to leave any out of.");
    }
  }
  context.section = {};
}

void require_plain_section_name(const Context& context, const Origin& origin) {
  const auto& name = context.section.name;
  if (name == "time" || name == "experiment") {
    origin.fail(fmt::format("{} is the heading of a column of the results. Rename the section.",
                            in_quotes(*name)));
  }
  if (!name || is_plain_name(*name)) return;
  origin.fail(
      fmt::format("the name {} appears in results, so it may have only letters, digits, _ "
                  "and -. Rename the section, and name any group with `on`.",
                  in_quotes(*name)));
}

}  // namespace backheat

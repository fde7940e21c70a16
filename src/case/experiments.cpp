#include "case/experiments.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "input/text.hpp"

namespace backheat {
namespace {

using Names = std::vector<std::string>;

bool is_among(const std::string& name, const Names& names) {
  return std::ranges::count(names, name) > 0;
}

// A table of overrides is merged key by key, unless it is itself a value.
bool is_merged(const Node& change, const Node* old, int depth) {
  if (!change.is(Node::Kind::table) || old == nullptr || !old->is(Node::Kind::table)) return false;
  const Names forms{"formula", "table", "guess", "controller", "value", "by_group"};
  const auto is_form = [&](const Node& entry) { return is_among(entry.name, forms); };
  if (change.items.empty()) return false;
  return depth < 2 ||
         (std::ranges::none_of(change.items, is_form) && (!change.has("file") || old->has("file")));
}

// boundary.sink.temperature.formula = "40" looks as if it kept the degC of the value that it ends.
void require_restated(const Node& change, const Node& old) {
  for (const char* form : {"formula", "table", "guess", "controller"}) {
    for (const char* key : {"unit", "of_unit", "profile"}) {
      if (!change.has(form) || !old.has(form) || !old.has(key) || change.has(key)) continue;
      change.origin.fail(
          fmt::format("this replaces the whole value, so it must give its own `{}`.", key));
    }
  }
}

// A parameter is a value, where other kinds have sections.
int depth_below(const Node& change, int depth) {
  return depth == 0 && change.name == "parameter" ? 2 : depth + 1;
}

void apply(const Node& changes, int depth, Node& table) {
  for (const Node& change : changes.items) {
    Node* old = table.find(change.name);
    if (is_merged(change, old, depth)) {
      apply(change, depth_below(change, depth), *old);
    } else if (change.is(Node::Kind::table) && change.items.empty()) {
      if (old == nullptr) change.origin.fail("the case has no such key to remove.");
      table.items.erase(table.items.begin() + (old - table.items.data()));
    } else if (old != nullptr) {
      require_restated(change, *old);
      *old = change;
    } else {
      table.items.push_back(change);
    }
  }
}

// Gives each override the form that reading left it in, with absolute paths.
void resolve(Node& changes, int depth, const Node& written, const Node& read) {
  for (Node& change : changes.items) {
    const Node* old = written.find(change.name);
    const Node* now = read.find(change.name);
    if (is_merged(change, old, depth)) {
      resolve(change, depth_below(change, depth), *old, *now);
    } else if (now != nullptr && !(change.is(Node::Kind::table) && change.items.empty())) {
      change = *now;
    }
  }
}

void require_table(const Node& node) {
  if (!node.is(Node::Kind::table))
    node.fail_expecting(R"(dotted keys, as in boundary.heater.power = "5 W")");
}

void check_removal(const Node& table, const std::string& kind) {
  if (!table.items.empty() || is_among(kind, {"source", "boundary", "controller"})) return;
  table.origin.fail(
      kind == "sensor"
          ? "an experiment keeps every sensor. To leave out its data, write measured = {}."
          : "an experiment can remove only a source, a boundary or a controller.");
}

// A sensor's readings share their columns with the other experiments'.
void check_sensors(const Case& base, const Case& experiment, const Node& changes) {
  for (std::size_t k = 0; k < base.sensors.size(); ++k) {
    if (experiment.sensors[k].kind.key == base.sensors[k].kind.key) continue;
    changes.origin.fail(fmt::format("this changes the kind of sensor.{}. Add another sensor.",
                                    base.sensors[k].name));
  }
}

// Experiments share one mesh and one span of time, and add no sections.
void check_overrides(const Node& changes, const Node& base) {
  const Names kinds{"material", "source",     "boundary", "interface",
                    "sensor",   "controller", "parameter"};
  for (const Node& kind : changes.items) {
    if (kind.name == "time" && base.has("time") && kind.items.size() == 1 && kind.has("initial"))
      continue;
    if (!is_among(kind.name, kinds)) {
      kind.origin.fail(fmt::format(
          "an experiment can change only the keys of a {} section, and time.initial.{} Write "
          "dotted keys without quotes.",
          list_in_words(kinds), suggestion(kind.name, kinds)));
    }
    require_table(kind);
    check_removal(kind, kind.name);
    Names known;
    if (const Node* sections = base.find(kind.name)) {
      for (const Node& section : sections->items) known.push_back(section.name);
    }
    for (const Node& section : kind.items) {
      if (!is_among(section.name, known)) {
        section.origin.fail(
            fmt::format("the case has no [{}.{}] to change.{} An experiment adds no sections.",
                        kind.name, section.name, suggestion(section.name, known)));
      }
      if (kind.name == "parameter") continue;
      require_table(section);
      check_removal(section, kind.name);
      for (const Node& key : section.items) {
        if (is_among(kind.name, {"material", "interface"}) &&
            is_among(key.name, {"on", "except", "each"})) {
          key.origin.fail("the groups of this section must be the same in every experiment.");
        }
      }
    }
  }
}

}  // namespace

void read_experiments(const Node& written, const std::function<Case(Node&)>& read, Node& resolved,
                      Case& setup) {
  Node* all = resolved.find("experiment");
  if (all == nullptr) return;
  Node base = written;
  std::erase_if(base.items, [](const Node& entry) { return entry.name == "experiment"; });
  for (Node& changes : all->items) {
    check_overrides(changes, base);
    Node variant = base;
    apply(changes, 0, variant);
    Case& experiment = setup.experiments.emplace_back(read(variant));
    experiment.experiment = changes.name;
    check_sensors(setup, experiment, changes);
    resolve(changes, 0, base, variant);
    setup.selections.insert(setup.selections.end(), experiment.selections.begin(),
                            experiment.selections.end());
    setup.warnings.insert(setup.warnings.end(), experiment.warnings.begin(),
                          experiment.warnings.end());
    if (setup.inverse.sweep.empty()) setup.inverse.sweep = experiment.inverse.sweep;
  }
}

}  // namespace backheat

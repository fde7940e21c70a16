#include "stack/accepted_keys.hpp"

#include <algorithm>
#include <map>

#include "case/node.hpp"
#include "stack/outline.hpp"

namespace backheat {
namespace {

// The keys that the spectral solver acts on, or that cannot change a steady linear problem, by
// their table. `*` stands for any name. A key that is not here sends a case to finite elements, so
// a new one is never ignored. Tables that are not here are taken whole: values, which are checked
// as they are bound, and the sections that the layers which serve every solver act on.
const std::map<std::string, std::string> accepted{
    {"",
     "format title parameter stack material boundary interface sensor derived inverse voids "
     "placement "
     "output"},
    {"stack", "unit solver size refine order layer rectangle floorplan"},
    {"stack.layer", "*"},
    {"stack.layer.*", "size thickness offset rests_on top bottom cells"},
    {"stack.rectangle", "*"},
    {"stack.rectangle.*", "layer face offset size count pitch"},
    {"stack.floorplan", "*"},
    {"stack.floorplan.*", "file layer face offset"},
    {"material", "*"},
    {"material.*", "on except each conductivity density specific_heat heat_capacity resistivity"},
    {"boundary", "*"},
    {"boundary.*", "on except each temperature heat_flux power convection"},
    {"boundary.*.convection", "coefficient ambient"},
    {"interface", "*"},
    {"interface.*", "on except each resistance conductance"},
    {"output", "temperature_unit fields report every interval checkpoint_interval"},
};

// How a refusal names what is not accepted, where the key alone would not say it.
const std::map<std::string, std::string> in_words{
    {"time", "a transient"},        {"source", "heat in a volume"},
    {"controller", "a controller"}, {"wall", "a wall"},
    {"enclosure", "an enclosure"},  {"experiment", "several experiments"},
    {"radiation", "radiation"},     {"emissivity", "radiation"},
    {"melting", "melting"},
};

bool is_listed(const std::string& name, const std::string& list) {
  return (" " + list + " ").find(" " + name + " ") != std::string::npos;
}

void require_accepted(const Node& table, const std::string& path) {
  const auto keys = accepted.find(path);
  if (keys == accepted.end()) return;
  const bool takes_any = keys->second == "*";
  for (const Node& entry : table.items) {
    if (takes_any || is_listed(entry.name, keys->second)) {
      require_accepted(entry, (path.empty() ? "" : path + ".") + (takes_any ? "*" : entry.name));
    } else if (!entry.is(Node::Kind::table) || !entry.items.empty()) {
      const auto words = in_words.find(entry.name);
      const auto is_table = [](const Node& item) { return item.is(Node::Kind::table); };
      const bool has_sections =
          path.empty() && is_table(entry) && std::ranges::all_of(entry.items, is_table);
      throw SpectralLack((has_sections ? entry.items.front() : entry).origin,
                         words != in_words.end() ? words->second : "this key");
    }
  }
}

}  // namespace

void require_spectral_keys(const Case& setup) {
  require_accepted(*setup.document, "");
  if (!setup.inverse.sweep.empty()) {
    throw SpectralLack({setup.file.string(), 0, "inverse.sweep"}, "a sweep");
  }
  for (const MaterialSection& section : setup.materials) {
    for (const auto* value :
         {&section.density, &section.specific_heat, &section.heat_capacity, &section.resistivity}) {
      if (*value && (*value)->unknown) throw SpectralLack((*value)->origin, "this unknown");
    }
  }
  for (const Layer& layer : setup.stack->layers) {
    if (layer.below < 0 || setup.stack->layers[layer.below].outline.holds(layer.outline)) continue;
    throw SpectralLack(layer.origin, "a layer that overhangs the one under it");
  }
}

}  // namespace backheat

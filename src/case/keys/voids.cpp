#include "case/keys/sections.hpp"

namespace backheat {
namespace {

void declare_limits(Keys& keys, VoidsSection::Limits& limits) {
  keys.optional("total", limits.total, quantity("1", Range::fraction),
                R"(The share of the interface that all voids may take, such as "10 %".)");
  keys.optional("largest", limits.largest, quantity("1", Range::fraction),
                "The share that any one may take.");
}

}  // namespace

void declare_voids(Keys& keys, VoidsSection& voids) {
  keys.optional("find", voids.find, boolean(),
                "Whether such a map is fitted again as sound bond with voids.");
  keys.optional("limits", voids.limits, table_of<VoidsSection::Limits>(declare_limits),
                "With these, the run gives a verdict.");
  keys.check([&voids](const Node& table, Context&) {
    if (!voids.limits.total && !voids.limits.largest) return;
    if (!voids.find) table.origin_of("limits").fail("limits need find = true.");
  });
}

}  // namespace backheat

#include "case/placement.hpp"

#include "case/keys/sections.hpp"

namespace backheat {
namespace {

void declare_placement(Keys& keys, PlacementSection& placement) {
  keys.required("count", placement.count, integer(1, 1000), "How many sensors to choose.");
  keys.required("noise", placement.noise, quantity({"K", true}, Range::positive),
                "The standard deviation of each reading.");
  keys.optional("on", placement.on, selection(),
                "The groups whose elements' centres are the candidates.");
  keys.optional("candidates", placement.candidates, integer(1, 5000),
                "At most this many of those are tried, evenly spread.");
  keys.optional("points", placement.points, list_of(position(), 1, 5000),
                "The candidates themselves.");
  keys.optional("criterion", placement.criterion,
                choice_of<PlacementSection::Criterion>({"variance", "volume"}),
                "What is minimised: the sum of the unknowns' relative variances, or the volume of "
                "their confidence region.");
  keys.exactly_one_of({"on", "points"});
}

}  // namespace

Type<std::shared_ptr<const PlacementSection>> placement_type() {
  return table_of<PlacementSection>(declare_placement)
      .then([](PlacementSection section, Node&, Context&) {
        return std::make_shared<const PlacementSection>(std::move(section));
      });
}

}  // namespace backheat

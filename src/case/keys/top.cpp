#include <fmt/format.h>

#include "case/keys/sections.hpp"

namespace backheat {
namespace {

constexpr int case_format = 1;

}  // namespace

void check_case_format(const Node& root) {
  const Node* format = root.find("format");
  if (format == nullptr || format->number <= case_format) return;
  format->origin.fail(
      fmt::format("this case is in format {}, but this release reads only format {}. "
                  "Use a later backheat.",
                  format->number, case_format));
}

// Positions rest on [mesh], tables on [time], and controllers on what they read and drive.
void declare_case(Keys& keys, Case& whole) {
  const Type<int> format = integer(1, case_format);
  keys.add({"format", format.shape, "The version of this file format.", false, Node(case_format)},
           format.read);
  keys.optional("title", whole.title, text(), "Shown in the results.");
  declare_parameters(keys);
  declare_geometry(keys, whole);
  keys.optional("time", whole.time, table_of<TimeSection>(declare_time),
                "Without this section the case is steady.");
  keys.optional("material", whole.materials, sections_of<MaterialSection>(declare_material),
                "Every volume needs one.");
  keys.optional("source", whole.sources, sections_of<SourceSection>(declare_source),
                "Heat released in a volume.");
  keys.optional("boundary", whole.boundaries, sections_of<BoundarySection>(declare_boundary),
                "Conditions on faces. Loads add up, and other faces are insulated.");
  keys.optional("interface", whole.interfaces, sections_of<InterfaceSection>(declare_interface),
                "An inner surface across which the temperature jumps.");
  declare_walls_and_enclosures(keys, whole);
  keys.optional("sensor", whole.sensors, sections_of<SensorSection>(declare_sensor),
                "A reading, and the data or target for it.");
  keys.optional("controller", whole.controllers, sections_of<ControllerSection>(declare_controller),
                "A PID loop. It drives the values that name it, with one loop for each group if "
                "its sensor has `each`.");
  declare_derived(keys);
  keys.optional("inverse", whole.inverse, table_of<InverseSection>(declare_inverse),
                "How unknowns are found.");
  keys.optional(
      "voids", whole.voids, table_of<VoidsSection>(declare_voids),
      "The report of voids, wherever an interface's resistance or conductance is a field.");
  // Each is read as a case of its own, in experiments.cpp.
  keys.add({"experiment",
            {"sections [experiment.NAME] of dotted keys",
             R"({"type": "object", "additionalProperties": {"type": "object"}})"},
            "Load cases that share the unknowns. Each overrides values and data, as in "
            "`boundary.heater.power = 0`."},
           [](Node& all, Context& context) {
             read_named_sections(all, context, [](Node& section, Context& inner) {
               require_plain_section_name(inner, section.origin);
             });
           });
  keys.optional("placement", whole.placement, placement_type(),
                "Where `backheat place` may put sensors.");
  keys.optional("output", whole.output, table_of<OutputSection>(declare_output),
                "What is written.");
  keys.check(check_controllers_exist);
  keys.check(check_priors);
}

}  // namespace backheat

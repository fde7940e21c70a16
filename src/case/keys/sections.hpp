#pragma once

#include "case/value_type.hpp"

// A section is a struct in case/sections.hpp, a file here, and a line in declare_case.
namespace backheat {

/// Refuses a file from a later release, before its new keys are taken for mistakes.
void check_case_format(const Node& root);
void declare_case(Keys& keys, Case& whole);

void declare_parameters(Keys& keys);
void declare_derived(Keys& keys);
/// Fails if an unknown has a prior that the case cannot use.
void check_priors(const Node& root, const Context& context);

/// [mesh] or [stack].
void declare_geometry(Keys& keys, Case& whole);
/// "mm", or a length such as "25.4 mm".
Type<double> length_unit();
void declare_mesh(Keys& keys, MeshSection& mesh);
void declare_time(Keys& keys, TimeSection& time);
/// Fails if the run would have too many steps of that length.
void check_step_count(const TimeSection& time, double step, const Origin& origin);
void declare_material(Keys& keys, MaterialSection& material);
void declare_source(Keys& keys, SourceSection& source);
void declare_boundary(Keys& keys, BoundarySection& boundary);
void declare_interface(Keys& keys, InterfaceSection& interface);
void declare_walls_and_enclosures(Keys& keys, Case& whole);
void declare_sensor(Keys& keys, SensorSection& sensor);
/// The keys of a sensor that say what its instrument makes of the temperature.
void declare_instrument(Keys& keys, SensorSection& sensor);
void declare_image(Keys& keys, ImageSpec& image);
/// The keys of an image sensor that say what the surface emits and reflects.
void declare_radiometry(Keys& keys, SensorSection& sensor);
/// A value in the unit of a sensor's readings.
Type<Value> reading_value(const SensorSection& sensor, bool is_difference, Range range,
                          Forms forms);
void declare_segment(Keys& keys, LineSpec& line);
void declare_controller(Keys& keys, ControllerSection& controller);
void declare_inverse(Keys& keys, InverseSection& inverse);
void declare_voids(Keys& keys, VoidsSection& voids);
void declare_output(Keys& keys, OutputSection& output);
Type<std::shared_ptr<const PlacementSection>> placement_type();

/// driven unit * second^power / sensor unit, as "W/(m^2 K s)".
std::string gain_unit(const std::string& driven, const std::string& sensed, int power);
Type<Consensus> consensus_type(const Type<Value>& gain);

/// Fails if a value names a controller that the case lacks.
void check_controllers_exist(const Node& root, const Context& context);

}  // namespace backheat

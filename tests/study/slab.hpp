#pragma once

#include <string>
#include <vector>

namespace backheat::test {

/// 1 W through 1 mm of 10 W/(m K) on 1 cm^2, so the top is 1 K above the bottom. It names no file.
inline const std::string slab = R"(
[stack]
unit = "mm"
size = 2.5
[stack.layer.slab]
size = [10, 10]
thickness = 1
[material.slab]
conductivity = 10
[boundary.slab_top]
power = 1
[boundary.slab_bottom]
temperature = "300 K"
[sensor.top]
average = "slab_top"
)";

/// The overrides that seek its conductivity from a rise of 0.5 K, which gives 20 W/(m K).
inline const std::vector<std::string> seeking_conductivity{
    "material.slab.conductivity={ guess = 5 }", "sensor.top.measured=300.5 K",
    "sensor.top.noise=0.001 K"};

}  // namespace backheat::test

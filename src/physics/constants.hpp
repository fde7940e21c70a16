#pragma once

namespace backheat {

constexpr double stefan_boltzmann = 5.670374419e-8;  ///< W/(m^2 K^4)

}  // namespace backheat

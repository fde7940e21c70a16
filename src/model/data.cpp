#include "model/data.hpp"

#include <algorithm>

namespace backheat {

std::vector<std::int64_t> Data::keys(Communicator comm) const {
  std::vector<std::int64_t> all;
  std::int64_t widest = 1;
  for (const Sensor& sensor : sensors) {
    if (sensor.layout.size() > 0) widest = std::max(widest, sensor.layout.ids.back() + 1);
  }
  widest = comm.max(widest);
  for (std::size_t s = 0; s < samples.size(); ++s) {
    const Sample& sample = samples[s];
    for (std::size_t k = 0; k < owned_count(sample, comm); ++k) {
      all.push_back(static_cast<std::int64_t>(s) * widest +
                    sensors[sample.sensor].layout.ids[sample.readings[k]]);
    }
  }
  return all;
}

}  // namespace backheat

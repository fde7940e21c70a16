#pragma once

#include <span>

#include "physics/builder.hpp"

// A planar melting front whose depth is a value of the case, and not a result of the temperature.
namespace backheat {

/// How far a point is from `front.from`, in the direction of `front.to`.
Coefficient depth_below(const LineSpec& front);

/// The thickness over which the front is spread, so that its heat moves smoothly from cell to cell:
/// that of a few of the cells between the two ends. Collective.
double front_width(const Mesh& mesh, std::span<const int> blocks, const LineSpec& front,
                   const Origin& origin);

/// Adds a sink of the rate at which `latent`, the latent heat per volume, grows.
void add_front_sink(Builder& builder, const Region& region, const Property& latent);

}  // namespace backheat

// Takes the place of scene.cpp in a build without Embree.
#include "input/missing_library.hpp"
#include "physics/radiation/scene.hpp"

namespace backheat::radiation {
namespace {

[[noreturn]] void refuse(const Origin& origin = {}) {
  origin.fail(missing_library("a radiant enclosure", "Embree",
                              "Let its surfaces radiate to their surroundings in a [boundary]"));
}

}  // namespace

void Scene::require_support(const Origin& origin) { refuse(origin); }

Scene::Scene(std::span<const Facet> /*facets*/, const Box& /*reach*/)
    : middle_{}, size_(0.0), device_(nullptr, nullptr), scene_(nullptr, nullptr) {
  refuse();
}

bool Scene::blocks(const Point& /*from*/, const Point& /*to*/) const { refuse(); }

std::optional<Scene::Hit> Scene::first_hit(const Point& /*from*/,
                                           const Point& /*direction*/) const {
  refuse();
}

}  // namespace backheat::radiation

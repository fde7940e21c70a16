// What rays from the faces of a cavity find out: which sides are inside, and where it leaks.
#include "physics/radiation/cavity.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "algebra/random.hpp"
#include "physics/radiation/scene.hpp"

namespace backheat::radiation {
namespace {

// Casts diffuse rays among all the faces and obstacles, and their images.
class Caster {
 public:
  struct Landing {
    Point position{};
    std::optional<std::size_t> item;  // among the faces, then the obstacles; none for the sky
    bool on_back = false;
  };

  explicit Caster(const Cavity& cavity)
      : count_(cavity.faces.size() + cavity.obstacles.size()),
        all_(everything_in(cavity)),
        bounds_(box_around(with_images(cavity.faces, cavity.mirrors))),
        scene_(all_, bounds_) {}

  Landing cast(const Facet& facet, EvenSequence& sequence) const {
    const auto& u = sequence.next();
    const Point spot = facet.centre + 0.9 * (facet.sample(u[2], u[3]) - facet.centre);
    const Point from = scene_.lifted(spot, facet);
    const Point direction = diffuse_direction(facet, u[0], u[1]);
    const auto hit = scene_.first_hit(from, direction);
    if (!hit) return {exit_point(from, direction)};
    return {hit->position, hit->facet % count_, dot(direction, all_[hit->facet].normal) > 0.0};
  }

 private:
  static std::vector<Facet> everything_in(const Cavity& cavity) {
    std::vector<Facet> all = cavity.faces;
    all.insert(all.end(), cavity.obstacles.begin(), cavity.obstacles.end());
    return with_images(all, cavity.mirrors);
  }

  static Point diffuse_direction(const Facet& facet, double u, double v) {
    if (facet.is_segment()) {
      const double sine = 2.0 * u - 1.0;
      return sine * normalised(facet.vertices[1] - facet.vertices[0]) +
             std::sqrt(1.0 - sine * sine) * facet.normal;
    }
    const Axes frame = frame_with(facet.normal, 2);
    const double instance = 2.0 * std::numbers::pi * v;
    return std::sqrt(u) * (std::cos(instance) * frame[0] + std::sin(instance) * frame[1]) +
           std::sqrt(1.0 - u) * frame[2];
  }

  Point exit_point(const Point& from, const Point& direction) const {
    double length = HUGE_VAL;
    for (int x = 0; x < 3; ++x) {
      if (std::abs(direction[x]) < 1e-9) continue;
      const double bound = direction[x] > 0.0 ? bounds_.upper[x] : bounds_.lower[x];
      length = std::min(length, (bound - from[x]) / direction[x]);
    }
    return from + std::max(length, 0.0) * direction;
  }

  std::size_t count_;
  std::vector<Facet> all_;
  Box bounds_;
  Scene scene_;
};

// A face's place in a sheet. The fronts of those that are not reversed are one side of the sheet.
struct Member {
  int sheet = -1;
  bool is_reversed = false;
};

// For each undecided face, those that it alone shares an edge with, and whether their fronts are on
// opposite sides.
std::vector<std::vector<std::pair<std::size_t, bool>>> neighbours_of(
    const Cavity& cavity, const std::vector<Sides>& given) {
  std::map<std::pair<Point, Point>, std::vector<std::pair<std::size_t, bool>>> edges;
  for (std::size_t f = 0; f < given.size(); ++f) {
    const Facet& face = cavity.faces[f];
    for (int k = 0; k < face.count && given[f] == Sides::undecided; ++k) {
      const Point& vertex = face.vertices[k];
      const std::pair<Point, Point> edge =
          std::minmax(vertex, face.is_segment() ? vertex : face.vertices[(k + 1) % face.count]);
      // Faces that agree turn opposite ways about their common edge.
      const Point instance = cross(face.centre - vertex, face.normal);
      edges[edge].emplace_back(f, face.is_segment()
                                      ? points_up(instance)
                                      : dot(instance, edge.second - edge.first) > 0.0);
    }
  }
  std::vector<std::vector<std::pair<std::size_t, bool>>> neighbours(given.size());
  for (const auto& [edge, users] : edges) {
    if (users.size() != 2) continue;
    for (const int k : {0, 1}) {
      neighbours[users[k].first].emplace_back(users[1 - k].first,
                                              users[0].second == users[1].second);
    }
  }
  return neighbours;
}

std::vector<Member> join_sheets(const Cavity& cavity, const std::vector<Sides>& given, int& count) {
  const auto neighbours = neighbours_of(cavity, given);
  std::vector<Member> members(given.size());
  for (std::size_t seed = 0; seed < given.size(); ++seed) {
    if (given[seed] != Sides::undecided || members[seed].sheet >= 0) continue;
    members[seed].sheet = count++;
    for (std::vector<std::size_t> open{seed}; !open.empty();) {
      const std::size_t face = open.back();
      open.pop_back();
      for (const auto& [other, differs] : neighbours[face]) {
        if (members[other].sheet >= 0) continue;
        members[other] = {members[face].sheet, members[face].is_reversed != differs};
        open.push_back(other);
      }
    }
  }
  return members;
}

// Counts of rays, from each side of each sheet.
struct Views {
  std::vector<double> cast;
  std::vector<double> on_faces;
  std::vector<double> on_others;  // faces that are not of the sheet
};

Views look_around(Communicator comm, const Cavity& cavity, const std::vector<Member>& members,
                  int sheets) {
  const std::vector<double> zeros(2L * sheets);
  Views views{zeros, zeros, zeros};
  const std::size_t rays = 16 + 65536 / members.size();
  comm.together([&] {
    const Caster caster(cavity);
    for (std::size_t f = comm.rank(); f < members.size(); f += comm.size()) {
      for (int side = 0; side < 2 && members[f].sheet >= 0; ++side) {
        const Facet& face = cavity.faces[f];
        const Facet facet = (side == 1) != members[f].is_reversed ? face.turned() : face;
        const int slot = 2 * members[f].sheet + side;
        EvenSequence sequence(f);
        for (std::size_t ray = 0; ray < rays; ++ray) {
          const auto item = caster.cast(facet, sequence).item;
          views.cast[slot] += 1.0;
          if (!item || *item >= members.size()) continue;
          views.on_faces[slot] += 1.0;
          if (members[*item].sheet != members[f].sheet) views.on_others[slot] += 1.0;
        }
      }
    }
  });
  for (auto* counts : {&views.cast, &views.on_faces, &views.on_others}) comm.sum_each(*counts);
  return views;
}

// The sides of each sheet that radiate.
std::vector<Sides> judge_sheets(Communicator comm, const Cavity& cavity,
                                const std::vector<Member>& members, int sheets) {
  if (sheets == 0) return {};
  const Views views = look_around(comm, cavity, members, sheets);
  // Where rays find nothing, as between small and distant plates, a sheet faces the middle.
  const Box bounds = box_around(with_images(cavity.faces, cavity.mirrors));
  std::vector<double> inwards(sheets);
  for (std::size_t f = 0; f < members.size(); ++f) {
    const double height = cavity.faces[f].height_of(0.5 * (bounds.lower + bounds.upper));
    if (members[f].sheet >= 0)
      inwards[members[f].sheet] += members[f].is_reversed ? -height : height;
  }
  const auto is_inside = [&](int slot) {
    return views.on_others[slot] > 0.0 &&
           (cavity.is_open || views.on_faces[slot] > 0.9 * views.cast[slot]);
  };
  std::vector<Sides> verdicts;
  for (int sheet = 0; sheet < sheets; ++sheet) {
    const int front = 2 * sheet;
    const int back = front + 1;
    const auto merit = [&](int slot) {
      return std::tuple(is_inside(slot), views.on_faces[slot],
                        slot == front ? inwards[sheet] : -inwards[sheet]);
    };
    verdicts.push_back(is_inside(front) && is_inside(back) ? Sides::both
                       : merit(back) > merit(front)        ? Sides::back
                                                           : Sides::front);
  }
  return verdicts;
}

struct LostRay {
  std::uint64_t lot;  // decides which are kept, alike on any number of ranks
  Caster::Landing landing;
};

void keep_sample(std::vector<LostRay>& lost) {
  constexpr std::size_t most = 256;
  std::ranges::sort(lost, {}, &LostRay::lot);
  lost.resize(std::min(lost.size(), most));
}

// The ray that lands nearest to the others, in the part of the cavity that is meshed.
Caster::Landing most_typical(std::vector<LostRay> lost, const Cavity& cavity) {
  for (LostRay& ray : lost) {
    for (const auto& [axis, position] : cavity.mirrors) {
      double& x = ray.landing.position[axis];
      x = position + std::copysign(x - position, cavity.faces[0].centre[axis] - position);
    }
  }
  return std::ranges::min(lost, {},
                          [&](const LostRay& ray) {
                            double sum = 0.0;
                            for (const LostRay& other : lost) {
                              sum += norm(ray.landing.position - other.landing.position);
                            }
                            return sum;
                          })
      .landing;
}

}  // namespace

std::vector<Side> find_sides(Communicator comm, const Cavity& cavity,
                             const std::vector<Sides>& given) {
  int sheets = 0;
  const std::vector<Member> members = join_sheets(cavity, given, sheets);
  const std::vector<Sides> verdicts = judge_sheets(comm, cavity, members, sheets);
  std::vector<Side> sides;
  for (std::size_t f = 0; f < given.size(); ++f) {
    const Sides which = members[f].sheet < 0 ? given[f] : verdicts[members[f].sheet];
    if (which != Sides::back) sides.push_back({f, members[f].is_reversed});
    if (which != Sides::front) sides.push_back({f, !members[f].is_reversed});
  }
  return sides;
}

std::vector<Facet> facets_of(const Cavity& cavity, const std::vector<Side>& sides) {
  std::vector<Facet> facets;
  facets.reserve(sides.size());
  for (const Side& side : sides) {
    facets.push_back(side.is_back ? cavity.faces[side.face].turned() : cavity.faces[side.face]);
  }
  return facets;
}

Leak find_leak(Communicator comm, const Cavity& cavity, const std::vector<Side>& sides) {
  std::vector<std::array<bool, 2>> radiates(cavity.faces.size() + cavity.obstacles.size());
  for (const Side& side : sides) radiates[side.face][side.is_back ? 1 : 0] = true;
  const std::vector<Facet> facets = facets_of(cavity, sides);
  const std::size_t rays = 16 + 131072 / facets.size();
  std::vector<double> misses(facets.size());
  std::vector<LostRay> lost;
  comm.together([&] {
    const Caster caster(cavity);
    for (std::size_t i = comm.rank(); i < facets.size(); i += comm.size()) {
      EvenSequence sequence(i);
      for (std::size_t ray = 0; ray < rays; ++ray) {
        const Caster::Landing landing = caster.cast(facets[i], sequence);
        if (landing.item && radiates[*landing.item][landing.on_back ? 1 : 0]) continue;
        misses[i] += 1.0;
        lost.push_back({scramble(i * rays + ray), landing});
      }
    }
  });
  comm.sum_each(misses);
  keep_sample(lost);
  lost = comm.all_gather(lost);
  keep_sample(lost);
  if (lost.empty()) return {};

  double area = 0.0;
  double missed = 0.0;
  for (std::size_t i = 0; i < facets.size(); ++i) {
    area += facets[i].area;
    missed += facets[i].area * misses[i] / static_cast<double>(rays);
  }
  const Caster::Landing typical = most_typical(std::move(lost), cavity);
  Leak leak{missed / area, typical.position};
  if (typical.item >= cavity.faces.size()) leak.obstacle = *typical.item - cavity.faces.size();
  return leak;
}

}  // namespace backheat::radiation

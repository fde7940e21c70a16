
#include "inverse/problem/taylor.hpp"
#include "stack/spectral_model.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

using Overrides = std::vector<std::string>;

// Every kind of unknown that an instrument, a parameter or a layer brings, which both solvers take.
const std::string stack = R"toml(
[parameter]
k = { guess = "40 W/(m K)" }
width = { guess = "0.5 mm", std = "10 %" }
bond = { guess = "20 mm^2 K/W" }
tilt = { guess = 100 }
loss = { value = "1e4 W/(m^2 K)", std = "5 %" }

[stack]
unit = "mm"
size = 0.25
layer.die = { size = [2, 1], thickness = { guess = 0.3 } }
layer.base = { size = [3, 2], thickness = { formula = "2*width" }, cells = [16, 12] }

[material]
die.conductivity = { xx = { formula = "k" }, yy = { formula = "2*k" }, zz = { guess = 30 } }
base.conductivity = { guess = 100 }

[boundary]
die_top.heat_flux = { formula = "3e6*exp(-((x - 1e-3)/width)^2)" }
base_top.heat_flux = { guess = 1e5, profile = { formula = "1 + tilt*y" } }
base_bottom.convection = { coefficient = { formula = "loss" }, ambient = "300 K" }

[interface.die_bottom]
resistance = { formula = "bond*(1 + tilt*x)" }

[sensor.camera]
measured = "340 K"
noise = 1
emissivity = { guess = 0.8 }
reflected = { guess = "450 K" }
gain = { guess = 1.1 }
baseline = "300 K"
image = { on = "die_top", corner = [0.3, 0.2, 0], across = [1.2, 0.1, 0], down = [-0.04, 0.48, 0], pixels = [8, 4], blur = { guess = 0.06 }, band = ["3 um", "5 um"] }

[sensor.probe]
point = [{ guess = 0.6 }, { guess = 0.4 }, -0.11]
offset = { guess = "1 K", std = "2 K" }
measured = "330 K"
noise = 0.5

[sensor.layers]
maximum = ["die", "base"]
each = true
offset = { guess = 0 }
measured = "320 K"
noise = 1
)toml";
constexpr std::size_t stack_unknowns = 16;

const Overrides on_elements{"stack.solver='finite-element'", "stack.size=0.5",
                            "stack.layer.base.cells={}"};

// With a lagged sensor that moves and drives a loop, and with all that a stretch acts on. This
// frame is so even that the slope in its blur is lost in the steps' tolerance, so that is known.
const Overrides in_time{"stack.order=1",
                        "time={end=0.03,step=0.01,initial='310 K'}",
                        "material.die.heat_capacity={formula='2e6 + 50*k*T'}",
                        "material.base.heat_capacity=3e6",
                        "source.die.power_density=1e9",
                        "source.base.power={controller='loop'}",
                        "boundary.die_sides.convection={coefficient=1e4,ambient='300 K'}",
                        "controller.loop={sensor='probe',setpoint='350 K',kp=0.2,ki=2}",
                        "sensor.probe.point=[{guess=0.6},0.4,{guess=-0.11}]",
                        "sensor.probe.time_constant={guess=0.012}",
                        "sensor.probe.gain={guess=0.9}",
                        "sensor.probe.baseline={guess='305 K'}",
                        "sensor.probe.measured={file='log.csv'}",
                        "sensor.layers.time_constant={guess=[0.01,0.02]}",
                        "sensor.camera.image.blur=0.06",
                        "sensor.camera.time_constant={guess=0.005}"};

Rig on_mesh(const Overrides& more, Communicator comm = Communicator::world()) {
  Overrides overrides = on_elements;
  overrides.insert(overrides.end(), more.begin(), more.end());
  return Rig(stack, overrides, comm,
             {{"log.csv", "t [s],T [K]\n0,311\n0.004,312\n0.017,315\n0.03,318\n"}});
}

struct Spectral {
  explicit Spectral(const Overrides& overrides = {}, Communicator comm = Communicator::world())
      : scratch(comm),
        setup(read_case(scratch.write("case.toml", stack), overrides)),
        model(setup, comm, log) {}

  Model& get() { return model; }

  test::Scratch scratch;
  Log log;
  Case setup;
  SpectralModel model;
};

void check_orders(Model& model, std::size_t count) {
  const std::vector<TaylorTest> tests = test_gradient(model);
  CHECK(tests.size() == count);
  for (const TaylorTest& test : tests) {
    CAPTURE(test.path, test.remainders);
    CHECK(test.has_effect);
    CHECK(test.order == Approx(2.0).margin(0.1));
    CHECK(test.adjoint_gap < 1e-7);
  }
}

// Of half the sum of the squared predictions, in the values that every rank has.
Vector gradient_of(Model& model) {
  model.set_accuracy(1e-11);
  const Vector predictions = model.predict(model.unknowns().guess());
  return model.comm().all_gather(model.apply_transpose(Matrix(predictions)).values());
}

void check_same(const Vector& have, const Vector& want, double share) {
  REQUIRE(have.size() == want.size());
  for (std::size_t i = 0; i < want.size(); ++i) {
    INFO("entry " << i);
    CHECK(have[i] == Approx(want[i]).epsilon(share));
  }
}

}  // namespace

TEST_CASE("Instruments, parameters and thicknesses have Taylor order 2 on finite elements") {
  check_orders(*on_mesh({}).model, stack_unknowns);
}

TEST_CASE("They have Taylor order 2 on the spectral solver") {
  check_orders(Spectral().get(), stack_unknowns);
}

TEST_CASE("Lags have Taylor order 2, also inside a closed loop") {
  Overrides overrides = in_time;
  overrides.emplace_back(GENERATE("time.scheme=sdirk2", "controller.loop.sample_period=0.01"));
  check_orders(*on_mesh(overrides).model, stack_unknowns + 4);
}

TEST_CASE("A run with lags leaves nothing behind for the next") {
  const Rig rig = on_mesh(in_time);
  rig.model->set_accuracy(1e-11);
  const Vector guess = rig.model->unknowns().guess();
  const Vector first = rig.model->predict(guess);
  Vector other = guess;
  scale(other, 1.01);
  rig.model->predict(other);
  check_same(rig.model->predict(guess), first, 1e-11);
}

TEST_CASE("Their gradients are the same on any number of ranks", "[parallel]") {
  const Overrides more = GENERATE(Overrides(), in_time);
  check_same(gradient_of(*on_mesh(more).model),
             gradient_of(*on_mesh(more, Communicator::self()).model), 1e-6);
  check_same(gradient_of(Spectral().get()), gradient_of(Spectral({}, Communicator::self()).get()),
             1e-9);
}

TEST_CASE("A layer that is stretched to a thickness reads as one that is built so") {
  // The sensor keeps its share of the layer's depth.
  const Overrides built{"stack.layer.die.thickness={guess=0.45}",
                        "sensor.probe.point=[{guess=0.6},{guess=0.4},-0.165]"};
  const auto stretched = [](Model& model) {
    Vector values = model.unknowns().guess();
    values.at(model.unknowns().find("stack.layer.die.thickness")->owned_offset) = 0.45e-3;
    return model.predict(values);
  };
  const Communicator self = Communicator::self();
  const auto fine = [](Overrides overrides) {
    overrides.insert(overrides.end(), {"stack.size=0.02", "stack.layer.base.cells={}"});
    return overrides;
  };
  Spectral thick(fine(built), self);
  const Vector exact = thick.model.predict(thick.model.unknowns().guess());
  check_same(stretched(Spectral(fine({}), self).get()), exact, 1e-9);
  // Finite elements add their own error, which is under 1 K of a rise of 150 K.
  check_same(stretched(*on_mesh({"stack.size=0.25"}, self).model), exact, 2.5e-3);
}

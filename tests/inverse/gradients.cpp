
#include "inverse/problem/taylor.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

// k(T) and radiation are on, and every kind of sensor has data.
const std::string stack = R"toml(
mesh = { file = "blocks.geo", unit = "mm" }
material.lower = { conductivity = { formula = "5 + 0.02*T" }, density = 2000, specific_heat = { formula = "200 + T" } }
material.upper = { conductivity = { formula = "20 - 0.01*T" }, heat_capacity = 2e6, resistivity = { formula = "1e-8*T" } }
boundary.bottom.temperature = "400 K"
boundary.top = { heat_flux = 1e6, radiation = { emissivity = 0.8, ambient = "300 K" } }
boundary.left.convection = { coefficient = 5e3, ambient = "300 K" }
interface.joint.resistance = 5e-5
sensor.camera = { image = { on = "top", corner = [0, 0, 1], across = [2, 0, 0], down = [0, 1, 0], pixels = [4, 3] }, measured = "500 K", noise = 1 }
sensor.probe = { point = [0.3, 0.3, 0.3], measured = "410 K", noise = 0.5 }
sensor.pads = { average = "pad_*", each = true, measured = ["420 K", "480 K"], noise = 1 }
sensor.hottest = { maximum = "left", measured = "500 K", noise = 1 }
sensor.out = { heat_flow = ["bottom", "left", "top"], measured = "1 W", noise = 0.01 }
sensor.sunk = { heat_flow = "bottom", measured = "1 W", noise = 0.01 }
sensor.across = { heat_flow = "joint", side = "lower", measured = "-1 W", noise = 0.01 }
)toml";

const std::vector<std::string> steady_unknowns{
    R"(interface.joint.resistance={guess=5e-5,space="field",profile={formula="T/450"}})",
    R"(material.lower.conductivity={guess={formula="5 + 0.02*T"},of="T",knots=[300,1000]})",
    R"(material.upper.conductivity={xx={guess=15},yy={formula="20 - 0.01*T"},zz={guess=12,space="field"},xz={guess=1}})",
    R"(material.upper.resistivity={guess=1e-8,profile={formula="T"}})",
    R"(source.lower.power_density={guess=0,space="field"})",
    R"(source.upper={current={guess=5},cross_section=5e-7})",
    R"(boundary.top.heat_flux={guess=1e6,space="zones",zones=[2,2]})",
    R"(boundary.top.radiation={emissivity={guess=0.8},ambient={guess="300 K"}})",
    R"(boundary.left.convection={coefficient={guess=5e3,space="field"},ambient={guess="300 K"}})",
    R"(boundary.bottom.temperature={guess="400 K",space="field"})",
    R"(boundary.pads={on="pad_*",each=true,power={guess=0}})"};

const std::vector<std::string> transient_unknowns{
    R"(time={end=0.06,step=0.02,initial={guess="400 K",space="field"}})",
    R"(interface.joint={conductance={guess=2e4,time=3}})",
    R"(material.lower.density={guess=2000,space="zones",zones=[2,1,1]})",
    R"(material.lower.specific_heat={guess=600,of="T",knots=[300,1000]})",
    R"(material.lower.conductivity={guess=13,of="T",knots=[300,1000]})",
    R"(material.upper.heat_capacity={guess=2e6,profile={formula="1 + t"}})",
    R"(source.upper={current={guess=5,time=2},cross_section=5e-7})",
    R"(boundary.top.heat_flux={guess=1e6,space="field",time="samples"})",
    R"(boundary.left.convection={coefficient={guess=5e3,time=2},ambient={guess="300 K",time=4}})",
    R"(boundary.bottom.temperature={guess="400 K",time=3})",
    R"(sensor.probe.measured={file="log.csv"})"};

Rig blocks(const std::vector<std::string>& overrides, Communicator comm = Communicator::world()) {
  auto files = test::two_blocks;
  files["log.csv"] = "time [s],T [K]\n0,400\n0.013,401\n0.02,\n0.047,404\n0.06,405\n";
  return Rig(stack, overrides, comm, files);
}

void check_orders(Rig rig, std::size_t count) {
  const std::vector<TaylorTest> tests = test_gradient(*rig.model);
  CHECK(tests.size() == count);
  for (const TaylorTest& test : tests) {
    INFO(test.path);
    CHECK(test.has_effect);
    CHECK(test.order == Approx(2.0).margin(0.1));
    CHECK(test.adjoint_gap < 1e-8);
  }
}

// d . J^T w, for seeded d and for w the predictions.
double adjoint_product(Model& model) {
  const Vector guess = model.unknowns().guess();
  Matrix direction = model.unknowns().random(5, 1);
  direction.scale_rows(guess);
  const Matrix gradient = model.apply_transpose(Matrix(model.predict(guess)));
  const double by_adjoint = dot(model.comm(), gradient.values(), direction.values());
  CHECK(dot(model.comm(), model.apply(direction).values(), model.predict(guess)) ==
        Approx(by_adjoint).epsilon(1e-6));
  return by_adjoint;
}

// A model whose J is 1% off.
class Flawed final : public Model {
 public:
  explicit Flawed(Model& model) : model_(model) {}
  const Unknowns& unknowns() const override { return model_.unknowns(); }
  const Data& data() const override { return model_.data(); }
  Vector predict(const Vector& values) override { return model_.predict(values); }
  Matrix apply(const Matrix& directions) override { return off(model_.apply(directions)); }
  Matrix apply_transpose(const Matrix& weights) override {
    return off(model_.apply_transpose(weights));
  }
  bool is_linear() const override { return false; }

 private:
  static Matrix off(Matrix block) {
    scale(block.values(), 1.01);
    return block;
  }
  Model& model_;
};

}  // namespace

TEST_CASE("Every kind of steady unknown has Taylor order 2") {
  check_orders(blocks(steady_unknowns), 15);
}

TEST_CASE("Every kind of transient unknown has Taylor order 2") {
  std::vector<std::string> overrides = transient_unknowns;
  overrides.emplace_back(
      GENERATE("time.scheme=sdirk2", "time.scheme=backward-euler", "time.lumping=true"));
  check_orders(blocks(overrides), 11);
}

TEST_CASE("The gradient goes through a steady start") {
  check_orders(blocks({R"(time={end=0.04,step=0.02,initial="steady"})",
                       R"(boundary.top.heat_flux={guess=1e6,time=2})",
                       "interface.joint.resistance={guess=5e-5}"}),
               2);
}

TEST_CASE("The gradient goes through a closed loop") {
  std::vector<std::string> overrides{
      R"(time={end=0.08,step=0.02,initial={guess="400 K"}})",
      R"(boundary.pads={on="pad_*",each=true,heat_flux={controller="loop"}})",
      R"(controller.loop={sensor="pads",setpoint={guess=["430 K","520 K"],time=2},kp={guess=2e4},ki={guess=2e5},kd={guess=50},max=1.2e6,consensus={gain={guess=2e3}}})",
      "interface.joint.resistance={guess=5e-5}"};
  overrides.emplace_back(
      GENERATE("controller.loop.filter=0.01", "controller.loop.sample_period=0.02"));
  check_orders(blocks(overrides), 7);
}

TEST_CASE("The Taylor test fails a gradient that is 1% off") {
  Rig rig = blocks({"interface.joint.resistance={guess=5e-5}"});
  Flawed flawed(*rig.model);
  CHECK_FALSE(test_gradient(flawed).at(0).passed());
}

TEST_CASE("Gradients are the same on any number of ranks", "[parallel]") {
  std::vector<std::string> overrides = GENERATE(steady_unknowns, transient_unknowns);
  overrides.emplace_back("sensor.hottest.maximum=upper");
  CHECK(adjoint_product(*blocks(overrides).model) ==
        Approx(adjoint_product(*blocks(overrides, Communicator::self()).model)).epsilon(1e-7));
}

TEST_CASE("Gradients are the same with and without checkpointing", "[parallel]") {
  std::vector<std::string> overrides = transient_unknowns;
  overrides.emplace_back("time.step=0.002");
  Rig whole = blocks(overrides);
  overrides.emplace_back("time.memory=1 kB");
  Rig tight = blocks(overrides);
  CHECK(adjoint_product(*tight.model) == Approx(adjoint_product(*whole.model)).epsilon(1e-7));
  CHECK(whole.model->statistics().steps == 30);
  CHECK(tight.model->statistics().steps > 90);
}

"""The same siphon by each published method, so that an engineer can see how much the choice matters."""

from gateway.design import formulas
from gateway.design.case import Case
from gateway.design.results import MethodFlow
from gateway.site.hydraulics import SiphonModel, friction_coefficient
from gateway.site.pipework import COEFFICIENT_KEYS, Friction
from shared_model.pipe import Pipe, area

BLASIUS_REYNOLDS = 1e5  # the top of its range
BOS_LOSS = 1.9  # entrance and exit together
LONG_PIPE_SHARE = 10 / 11  # friction ten times the minor losses


def coefficient_for(model: SiphonModel, method: str) -> float:
    """The site file's coefficient for its own method, and the material's for any other."""
    if method == model.pipe.method:
        return model.pipe.coefficient
    friction = Friction.model_validate({"method": method})
    return friction_coefficient(model.siphon.model_copy(update={"friction": friction}))


def friction_share(pipe: Pipe, flow_m3_s: float, valve_loss: float) -> float:
    """The part of the head that friction takes."""
    valve = valve_loss * pipe.outlet_velocity_head
    return 1 - (pipe.fittings_resistance + valve) / (pipe.resistance(flow_m3_s) + valve)


def reynolds(pipe: Pipe, flow_m3_s: float, diameter_m: float) -> float:
    return flow_m3_s / area(diameter_m) * diameter_m / pipe.viscosity_m2_s


def method_flows(case: Case) -> list[MethodFlow]:
    if case.flow_m3_s <= 0:
        return []
    model, pipe, points = case.model, case.pipe, case.throttle.outline
    valve_loss = model.valve_loss(case.opening_pct)
    diameters = {point[3] for point in points}

    def solve(method: str, entrance: float = pipe.entrance_loss, leaving: float = pipe.exit_loss) -> float:
        temperature_c = case.site.reservoir.water_temperature
        other = Pipe(points, method, coefficient_for(model, method), entrance, leaving, temperature_c)
        return other.flow(case.level_m, case.tailwater_m, valve_loss)

    too_fast = reynolds(pipe, case.flow_m3_s, min(diameters)) > BLASIUS_REYNOLDS
    smooth = "beyond its range, which ends at Re 100,000" if too_fast else ""
    flows = [MethodFlow(method, solve(method)) for method in COEFFICIENT_KEYS]
    flows.append(MethodFlow("blasius", solve("blasius"), smooth))
    flows.append(MethodFlow("bos", solve("blasius", BOS_LOSS - 1, 1.0), smooth))
    if len(diameters) == 1:
        size = (model.points[0][3], case.head_m, pipe.length_m)
        loss = pipe.entrance_loss + sum(point[2] for point in points) + valve_loss
        flows.append(
            MethodFlow(
                "simple-steps", formulas.simple_steps_flow(*size, loss, coefficient_for(model, "manning"))
            )
        )
        short = friction_share(pipe, case.flow_m3_s, valve_loss) < LONG_PIPE_SHARE
        flows.append(
            MethodFlow(
                "pfra-long-pipe",
                formulas.long_pipe_flow(*size, coefficient_for(model, "hazen-williams")),
                "beyond its range: it leaves out fittings, which count here" if short else "",
            )
        )
    return flows


def sensitivity_pct(pipe: Pipe, flow_m3_s: float, valve_loss: float) -> dict[str, float]:
    """Per cent change of flow for a quarter more of each input, the greatest first."""
    if flow_m3_s <= 0:
        return {}
    changes = formulas.sensitivity(friction_share(pipe, flow_m3_s, valve_loss))
    return {name: 100 * change for name, change in sorted(changes.items(), key=lambda item: -abs(item[1]))}

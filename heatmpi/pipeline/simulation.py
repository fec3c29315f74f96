"""Synthetic measurements of a case's true voids."""

from functools import partial

import numpy as np

from .. import memory
from ..arrays import Array
from ..bundle import Bundle
from ..case.conditions import MEASURED, quantity_of
from ..case.schema import Case, is_papers, synthetic_sensors
from ..case.truth import by_key
from ..errors import InputError
from ..parallel import Ranks
from ..physics.conditions import Entry
from ..physics.experiment import AT_REST
from ..physics.measured.fields import InterpolatedField
from ..physics.scaling import ScaledCase, admit
from ..physics.sources import Source
from ..records.reading import record_in_files
from ..records.record import Record
from ..results.dates import Dates
from ..results.variables import LABELS, add_positions, add_sensors, grid_attributes
from ..shapes.grids import angles_of, directions_of
from ..shapes.surface import Surface
from ..shapes.wall import Wall
from ..solvers.choice import solver_for
from ..solvers.protocol import Announce, Simulated, SimulationTask
from .experiments import Drives, Scales, formula_source, place_sensors, scale_warnings
from .imperfections import Imperfections
from .layers import check_temperatures, description_warnings
from .observation import SHORTEST
from .series import held_entry, is_held, tabulated_entry
from .simulated_places import simulated_places

DEFAULT_TOLERANCE = 1e-4
BYTES_PER_READING = 50
"""A simulated reading is held in several arrays of doubles on its way to the file."""
SAMPLED_TIMES = 8
"""The number of times at which the nodes must resolve a true void. Only its detail in space is wanted."""
HEATING_RANGE = (1e-100, 1e100)
"""The range of the heating's size within which the squares of the readings neither vanish nor overflow."""
END_ROUNDING = 1e-9
"""A column that ends this share of the duration early falls short only by rounding."""
CENTRE_ROUNDING = 1e-12
"""A centre within this share of the body's size from the origin differs from it only by rounding."""


class Simulation:
    """One simulation. Building it checks the case and computes nothing; `run` computes."""

    def __init__(self, case: Case, ranks: Ranks) -> None:
        if case.truth is None:
            raise InputError("there is nothing to simulate: the case has no truth.radius, and no data file is given")
        synthetic = case.synthetic
        self._case = case
        self._ranks = ranks
        self._scaled = scaled = ScaledCase(case)
        self.duration = scaled.duration(synthetic.duration, "synthetic.duration", SHORTEST)
        scaled.check_truth(self.duration)
        if case.body.deposit and case.body.dimension == 2:
            self._require_centred_truth()
        count = synthetic_sensors(case)
        memory.require(BYTES_PER_READING * (synthetic.samples + 1) * count, "synthetic.samples by synthetic.sensors")

        self._key = "synthetic.sensors" if isinstance(synthetic.sensors, list) else "synthetic.depths"
        self._places = places = simulated_places(scaled)
        self._sensor, reads_flux = self._channels()
        position = None if places.position is None else places.position[self._sensor]
        chosen = places.directions[self._sensor], places.depth[self._sensor], position
        sensors = place_sensors(scaled, synthetic.grid, chosen, reads_flux, self._key)
        self._admit(sensors.wall, scaled.true_void(scaled.checked_times(self.duration), scaled.true_grid))

        self._series_angles: dict[str, Array] = {}
        self._drives = Drives(scaled, self.duration, self._recorded)
        coldest = None if case.conditions.start == "uniform" else self._drives.coldest()
        self._scales = Scales.of(scaled, zero=coldest or 0.0, kelvin=1.0)
        # A past that the inversion will not know is simulated as a steady one, where there is a steady state.
        start = "uniform" if coldest is None else "steady"
        unit = self._scales.guessed_unit(case)
        self.experiment = self._drives.experiment(self._scales, sensors, synthetic.grid, start, unit)
        if synthetic.formulation == "direct":
            self.experiment.require_papers("synthetic.formulation", "direct", instead="indirect")

        self._imperfections = Imperfections(scaled, count)
        self._tolerance = tolerance = synthetic.grid.tolerance or DEFAULT_TOLERANCE
        radii = [partial(self._to_resolve, index) for index in range(len(scaled.truth_keys))]
        self.times = np.linspace(0, self.duration, synthetic.samples + 1)
        self.solver = solver_for("synthetic.grid", synthetic.grid, self.experiment, self.times, tolerance, ranks, radii)
        self.recipe = ranks.broadcast(self.solver.first_recipe(scaled.true_void, tolerance, ranks.size))

    def _to_resolve(self, index: int, directions: Array) -> Array:
        """What a solver's nodes must represent of a true void: its radius, or the coordinates of a curve."""
        scaled, times = self._scaled, np.linspace(0, self.duration, SAMPLED_TIMES)
        if index not in scaled.true_curves:
            return scaled.true_radius(times, directions, index)
        points = scaled.true_points(times, directions, index)
        return (points - scaled.true_centre(times, index)[:, None]).mT

    def _require_centred_truth(self) -> None:
        """Refuse a truth whose wear cannot be measured along fixed rays, as that under a deposit is."""
        scaled, keys = self._scaled, self._scaled.truth_keys
        if len(keys) > 1:
            raise InputError(f"truth lists {len(keys)} voids, but a deposit in body.materials needs a single one")
        if scaled.true_curves:
            raise InputError(
                f"{scaled.size_key()} has no radius about shape.origin, but a deposit in body.materials is measured "
                f"along rays from there. Give {keys[0]}.radius, or a profile that is star-shaped"
            )
        if abs(scaled.true_centre(scaled.checked_times(self.duration))).max() > CENTRE_ROUNDING:
            raise InputError(
                f"{keys[0]}.centre moves or differs from shape.origin, but a deposit in body.materials is measured "
                f"along rays from there. Leave the centre out, and give {keys[0]}.radius about shape.origin"
            )

    def _admit(self, wall: Wall, voids: Surface) -> None:
        for index, (key, truth) in enumerate(by_key(self._case.truth).items()):
            placed = f" and {key}.centre" if truth.centre else ""
            what = f"the void of {self._scaled.size_key(index)}{placed}"
            if self._scaled.outline is None:
                admit(wall, voids.parts[index], what)
            elif not self._scaled.outline.holds(voids.parts[index].points).any(1).all():
                raise InputError(f"{what} has no boundary within body.outline; check its size and its centre")
        if len(voids.parts) > 1 and self._scaled.outline is None:
            admit(wall, voids, "the voids of truth")

    def _channels(self) -> tuple[Array, Array]:
        """The sensor of each reading that is solved for, the flux first; and which of them are flux."""
        conditions, wanted = self._case.conditions, self._case.synthetic.quantities
        measured = conditions.measured()
        on_wall = self._places.on_wall(conditions)
        if measured and not on_wall.any():
            raise InputError(
                f"conditions.wall is {MEASURED}, which needs sensors on the wall: add 0 to synthetic.depths"
            )
        lets_heat_in = [bool(conditions.sides.get(side, conditions.wall).entries()) for side in self._places.side]
        flux = (self._places.depth == 0) & lets_heat_in & ~(on_wall & ("flux" in measured)) & ("flux" in wanted)
        temperature = ~(on_wall & ("temperature" in measured)) & ("temperature" in wanted)
        sensor = np.r_[np.flatnonzero(flux), np.flatnonzero(temperature)]
        if not len(sensor):
            raise InputError(
                "nothing is left to simulate: every reading of synthetic.quantities at synthetic.depths "
                "serves as conditions.wall"
            )
        return sensor, np.arange(len(sensor)) < flux.sum()

    def _recorded(self, key: str) -> Entry:
        if self._case.conditions.entries()[key] == MEASURED:
            return Entry(self._heating(must_rise=key == "wall.temperature"))
        if self._case.data.file is None:
            raise InputError(f"conditions.{key} names a column, so simulating it needs data.file; or give a formula")
        record = self._ranks.on_root(partial(record_in_files, self._case))
        self._series_angles = record.source.series_angles
        return self._column(key, record)

    def _heating(self, must_rise: bool) -> Source:
        scaled, conditions = self._scaled, self._case.conditions
        source = formula_source(scaled, "synthetic.heating", self.duration)
        values = abs(source.values(scaled.checked_times(self.duration), scaled.fine.directions))
        faintest, strongest = HEATING_RANGE
        is_only_drive = is_papers(self._case)
        is_absent = values.max() < faintest and not len(source.switches)
        if values.max() > strongest:
            raise InputError(f"synthetic.heating reaches {values.max():g}, which is too large to simulate")
        if is_only_drive and is_absent:
            raise InputError(f"synthetic.heating reaches only {values.max():g}: there is no heating to simulate")
        if must_rise and conditions.start == "uniform" and values[0].max() > AT_REST * values.max():
            raise InputError(
                "synthetic.heating must be 0 at t = 0: it is the rise above the initial temperature. "
                "To switch a temperature on, give it as conditions.wall.temperature"
            )
        return source

    def _column(self, key: str, record: Record) -> Entry:
        seconds, values = record.recorded(key)
        times = seconds / self._scaled.time
        if is_held(self._case, record, key):
            return held_entry(self._scaled, times, record.source.series_angles.get(key), values, self.duration)
        if times[-1] < self.duration * (1 - END_ROUNDING):
            end = record.source.time[-1]
            dates = Dates.of_record(record.source)
            date = f" ({dates.text(end)})" if dates else ""
            raise InputError(f"conditions.{key} ends at {end:.12g} s{date}, before synthetic.duration")
        if key in record.source.series_angles:
            return tabulated_entry(self._scaled, times, record.source.series_angles[key], values)
        size = float(np.nanmax(abs(values))) or 1.0
        field = InterpolatedField(times, self._places.directions[:1], values / size, self.duration, from_zero=False)
        return Entry(Source(field, corners=field.corners), size)

    def run(self, announce: Announce = lambda *_: None) -> Bundle:
        synthetic, reads_flux = self._case.synthetic, self.experiment.sensors.reads_flux
        times = self.times
        task = SimulationTask(
            voids=self._scaled.true_void,
            times=times,
            response_time=self._imperfections.response_time,
            tolerance=self._tolerance,
            admit=partial(self._admit, self.experiment.wall),
            indirect=synthetic.formulation == "indirect",
            sector=self._scaled.true_sector,
        )
        simulated = self.solver.simulate(task, self.recipe, self._ranks, announce)
        readings = self._scales.restored(simulated.readings, reads_flux)
        readings[self.experiment.is_lost(self._scaled.true_void, times, self._scaled.true_grid)] = np.nan

        if np.isnan(readings).all():
            raise InputError(f"{self._key}: every sensor lies in the void throughout, beyond the truth's thickness")

        errors = self._imperfections
        by_quantity, noise = {}, {}
        for quantity, channels in (("flux", reads_flux), ("temperature", ~reads_flux)):
            values = np.full((len(times), len(self._places.depth)), np.nan)
            if channels.any():
                exact = readings[:, channels]
                given = getattr(synthetic, f"{quantity}_noise")
                size = float(np.sqrt(np.mean(np.nan_to_num(exact) ** 2)))
                noise[quantity] = synthetic.noise * size if given is None else given
                values[:, self._sensor[channels]] = exact + noise[quantity] * errors.noise(exact.shape)
            if quantity in self._case.conditions.measured():
                on_wall = self._places.on_wall(self._case.conditions)
                values[:, on_wall] = self._scaled.evaluate("synthetic.heating", times, self._places.directions[on_wall])
            if np.isfinite(values).any():
                by_quantity[quantity] = errors.miscalibrated(quantity, values)

        attributes = {"noise": next(iter(noise.values())), "warnings": "\n".join(self._warnings(simulated))}
        if "temperature" in noise:
            attributes["temperature_noise"] = noise["temperature"]
        if simulated.error is not None:
            attributes["grid_error"] = simulated.error
        data = self._bundle(times, by_quantity, attributes | grid_attributes(simulated.recipe))
        errors.add_to(data)
        return data

    def _warnings(self, simulated: Simulated) -> list[str]:
        case, scales = self._case, self._scales
        unit = scales.guessed_unit(case)
        found = [*simulated.warnings, *scale_warnings(case, unit), *description_warnings(case)]
        reads_flux = self.experiment.sensors.reads_flux
        for quantity, is_fitted in (("flux", reads_flux.any()), ("temperature", not reads_flux.all())):
            if getattr(case.synthetic, f"{quantity}_noise") and not is_fitted:
                found.append(
                    f"synthetic.{quantity}_noise has no effect: no sensor reads {quantity}, "
                    "or those that do serve as conditions.wall, which is simulated without noise"
                )
        if simulated.temperature_ranges is not None:
            found += check_temperatures(case, scales.temperatures(case, simulated.temperature_ranges), unit)
        if simulated.error is not None and simulated.error > self._tolerance:
            found.append(
                f"the readings have an estimated error of {simulated.error:.1e}, above synthetic.grid.tolerance, on "
                f"the finest automatic grid; a synthetic.grid.n_t above {simulated.recipe['n_t']}, with n_x auto, "
                "goes further"
            )
        return found

    def _bundle(self, times: Array, by_quantity: dict[str, Array], attributes: dict) -> Bundle:
        case, scaled = self._case, self._scaled
        data = Bundle.new(
            "measurements",
            LABELS,
            title="Simulated " + " and ".join(sorted(by_quantity, reverse=True)),
            case=case.to_yaml(),
            ranks=self._ranks.size,
            **attributes,
        )
        angles = angles_of(self._places.directions)
        seconds = np.linspace(0, case.synthetic.duration, len(times))
        add_sensors(data, scaled, seconds, angles.get("phi"), angles.get("theta"), self._places.depth)
        add_positions(data, scaled, self._places.position)

        units = {"temperature": scaled.units(self._scales.guessed_unit(case)), "flux": scaled.units("W m-2")}
        zeros = {"temperature": case.body.initial_temperature, "flux": 0.0}
        long_names = {"temperature": "temperature", "flux": "heat flux into the body"}
        for quantity in sorted(by_quantity, reverse=True):
            values = zeros[quantity] + by_quantity[quantity]
            data.add(quantity, "time sensor", values, long_names[quantity], units[quantity])
        for key, name in case.conditions.columns().items():
            quantity = quantity_of(key)
            if name in data or not name.replace(" ", "_").isidentifier():
                raise InputError(f"conditions.{key}: '{name}' cannot name a variable of the simulated file")
            angle, angles_along = "theta" if case.body.axisymmetric else "phi", self._series_angles.get(key)
            directions, dims = self._places.directions[:1], "time"
            if angles_along is not None:
                directions, dims = (
                    directions_of(np.pi / 2 - angles_along if angle == "theta" else angles_along),
                    f"time {angle}",
                )
                data.add(angle, angle, angles_along, "angle along the boundary", "radian")
            terms = self._drives.entries[key].terms(1)
            series = sum((size * source.values(times, directions) for size, source in terms), np.zeros((len(times), 1)))
            values = zeros[quantity] + (series[:, 0] if angles_along is None else series)
            data.add(name, dims, values, f"conditions.{key}", units[quantity])
        return data

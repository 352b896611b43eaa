"""What a vehicle emits in a kilometre, by its speed, and in an hour of standing."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class EmissionCurve:
    """Straight between its points, whose speeds rise, and level beyond them."""

    speed_kmh: tuple[float, ...]
    co2_g_km: tuple[float, ...]
    nox_g_km: tuple[float, ...]
    idle_co2_g_h: float | None = None  # None: the default's, scaled as the slowest point is to the default's.
    idle_nox_g_h: float | None = None


# The Handbook Emission Factors for Road Transport (HBEFA) 4.2, as fitted in Eclipse SUMO 1.29, over stop-and-go cycles
# of these mean speeds. benchmarks/emission_factors.py works them out. Each is the mean of three generations:
# Euro 5, 6ab and 6d, or for lorries Euro V, VI A-C and VI D-E.
#
# The fit is poor at a standstill, where it puts a van above a lorry. So idling is the fuel use in the US Department of
# Energy's Fact #861 (2015), at 8.9 kg of CO2 a gallon of petrol and 10.2 of diesel: 0.16 and 0.17 gallons an hour for
# engines of two litres, and 0.6 as the mean of its four diesel trucks of 10 to 17 t. NOx is to CO2 as at 10 km/h.
DEFAULT_CURVES = {
    "car": EmissionCurve(  # Half petrol and half diesel.
        speed_kmh=(10, 15, 20, 30, 40, 50, 60, 80, 100, 120),
        co2_g_km=(436, 321, 260, 200, 171, 157, 152, 157, 175, 203),
        nox_g_km=(0.669, 0.477, 0.389, 0.310, 0.271, 0.261, 0.267, 0.312, 0.386, 0.484),
        idle_co2_g_h=1580,
        idle_nox_g_h=2.42,
    ),
    "van": EmissionCurve(  # Diesel, class N1-III.
        speed_kmh=(10, 15, 20, 30, 40, 50, 60, 80, 100, 120),
        co2_g_km=(586, 432, 354, 281, 246, 235, 237, 265, 317, 388),
        nox_g_km=(1.119, 0.816, 0.683, 0.585, 0.551, 0.571, 0.624, 0.801, 1.055, 1.375),
        idle_co2_g_h=1730,
        idle_nox_g_h=3.3,
    ),
    "lorry": EmissionCurve(  # Rigid, of 14 to 20 t.
        speed_kmh=(10, 15, 20, 30, 40, 50, 60, 80),
        co2_g_km=(1024, 955, 895, 828, 798, 779, 766, 748),
        nox_g_km=(2.846, 2.026, 1.647, 1.246, 1.005, 0.865, 0.772, 0.661),
        idle_co2_g_h=6120,
        idle_nox_g_h=17.0,
    ),
}

"""Measured flows of a smooth tube, 4 m long and 55 mm inside, with both ends under still water at 15 C.

From P. J. Muir, "Siphons as Furrow Irrigation Measurement Devices", University of Southern Queensland,
2007. Nothing is imported, so that MicroPython can read it too.
"""

# head in m, measured flow in L/s, his own figure by Bos's equation in L/s
RUNS = (
    (0.087, 1.38, 1.62),
    (0.126, 1.82, 1.98),
    (0.133, 1.97, 2.04),
    (0.198, 2.30, 2.51),
    (0.195, 2.34, 2.50),
    (0.251, 2.79, 2.86),
    (0.284, 2.79, 3.04),
    (0.291, 2.93, 3.09),
)

# The tube's shape is made up; it does not affect the flow.
SITE = """
format = 1
id = "muir"
reservoir = { level = "0.3 m", target = "0.1 m" }
outlet = { level = "0 m" }

[[siphon]]
id = "a"
material = "hdpe"
diameter = "55 mm"
friction = { method = "blasius" }
entrance_loss = 0.9
profile = [
  { distance = "0 m", elevation = "-0.6 m" },
  { distance = "1.8 m", elevation = "0.6 m" },
  { distance = "4 m", elevation = "-0.3 m" },
]
"""

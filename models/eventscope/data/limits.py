"""How much can be read. Past these, input is refused before it costs time or memory."""

MAX_EVENTS = 50_000_000
MAX_BYTES = 1_500_000_000
# JSON and workbooks pass through Python objects, which take ten times the room of their text.
MAX_DOCUMENT_BYTES = 300_000_000
MAX_CELLS = 400_000_000
MAX_SHEET_CELLS = 30_000_000
MAX_R_TEXTS = 5_000_000
# What one small array or text costs as a Python object.
OBJECT_BYTES = 200
MAX_COLUMNS = 10_000
MAX_LABELS = {"type": 10_000, "unit": 2_000_000, "day": 2_000_000, "group": 10_000}
# Distinct times never pack this well, so an archive that does holds something else.
MAX_PACKING, ALWAYS_UNPACKED = 200, 50_000_000
# A segment is one stretch of one trial.
MAX_STRETCHES, MAX_SEGMENTS = 200_000, 1_000_000
MAX_COVARIATES = 200
# Rows that apply to every trial count once for each.
MAX_COVARIATE_ROWS = 20_000_000

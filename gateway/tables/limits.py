"""How large a table may be. Each limit lies well above real use, and refuses before the work is done."""

MAX_LOG_BYTES = 32 * 2**30  # a year of one-second rows is about 2 GB a siphon
MAX_LOG_ROWS = 400_000_000  # that year, for a dozen siphons
MAX_INFLOW_BYTES = 512 * 2**20
MAX_INFLOW_ROWS = 5_000_000  # over a century of quarter hours
MAX_TABLE_BYTES = 32 * 2**20  # storage, profile and calibration runs
MAX_TABLE_ROWS = 100_000
MAX_PROFILE_POINTS = 10_000
MAX_LINE_CHARACTERS = 65_536
MAX_COLUMNS = 2_000
MAX_HEADER_LINE = 2_000  # a USGS file's comments run to some hundreds of lines
MAX_SHEETS = 100
MAX_UNPACKED_BYTES = 2**30  # of a workbook; Excel's million rows of a log unpack to about 400 MB
MAX_WORKBOOK_PART_BYTES = 64 * 2**20  # any part but a sheet, since those are read into memory whole

"""Every limit of the API. docs/partner/api.md lists them."""

REQUEST_BYTES = 64 * 1024
MESSAGE_BYTES = 4_000_000  # clients refuse over 4 MiB unless they are told otherwise

LIST_ENTRIES = 500
NAME_CHARACTERS = 64
LABEL_CHARACTERS = 1000

VALUES_DAYS = 366
SUMMARY_DAYS = 3660
USUAL_PAGE_ROWS, PAGE_ROWS = 10_000, 20_000
STREAM_ROWS = 32_000  # about a full message, and more than a station's day of one index
PAGE_ALERTS = 1000
PAGE_SEARCH_S = 5.0  # after this, a page ends with what has been found
EXPLAINING_S = 5.0  # the search for why an answer was empty
EXPLAINED_DAYS = 30  # on record, and nearest to the range

MOMENT_ROWS = 200_000
GRID_DEG = (0.1, 30.0)
RADIUS_KM = 5000

BACKLOG_BYTES = 32 * 2**20  # of one subscriber: three seconds of every value of 500 stations
BACKLOG_S = 30.0
ALL_BACKLOGS_BYTES = 256 * 2**20
HEARTBEAT_S = 5.0

BURST_S = 4  # a client may save up this many seconds of its rate
PAGE_TABLE_ROWS = 5000  # each row names its columns, so it is several times as big as a value

USUAL_NIGHTS, NIGHTS = 7, 31

FORECAST_ROWS = 600_000  # that one answer is made from: the last hour of 1,500 stations
FORECAST_GRID_DEG = (0.25, 5.0)
FORECAST_CELLS = 20_000
STALE_FORECAST_S = 660  # after the last window: one that is missing is forgiven, and two are not

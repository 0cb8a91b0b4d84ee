"""The options of advice as they are written: the command's flags, and the route's parameters."""

from app.files.flags import READING_FLAGS, Flag

FLAGS = READING_FLAGS | {
    "holding-cost": Flag(
        "holding_cost", "COST", "the cost of a job waiting for an hour; default 1"
    ),
    "cost": Flag(
        "costs",
        "NAME=COST",
        "a server's cost per busy hour, where NAME may have * and ?; default: the holding cost",
        repeats=True,
    ),
    "abandonment-cost": Flag(
        "abandonment_cost", "COST", "the cost of a job giving up; default: more than serving it"
    ),
    "mean-wait": Flag("mean_wait", "SECONDS", "a target: the longest mean wait"),
    "abandonment": Flag("abandonment", "SHARE", "a target: the largest share that may give up"),
    "service-level": Flag(
        "service_level", "SHARE", "a target: the share that must start in time, such as 0.8"
    ),
    "within": Flag("within", "SECONDS", "the longest wait that is in time"),
    "period": Flag(
        "period", "MINUTES", "the length of every period; default: while demand and staff hold"
    ),
}

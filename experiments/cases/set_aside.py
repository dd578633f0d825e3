"""The third of the real runs that plays no part in choosing the terms and the defaults of `orderly`."""

SET_ASIDE = (
    *("barracks_120", "barracks_200", "hermes_500", "entrance_450_high"),
    *("exit_180_095", "corridor_exit_095"),  # one run, in two plans
    *("corridor_240_080", "corridor_240_190", "corner_240_100", "corner_240_240", "junction_240_050"),
    *("counterflow_360_120", "counterflow_360_250", "boa_300_065_105"),
    *("kretz_060", "kretz_100", "mueller_26_No_120", "mueller_38_No_240"),
)

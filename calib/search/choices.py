"""Names that the command line offers, kept apart so that --help imports no library."""

SAMPLERS = ("tpe", "cmaes", "qmc", "random")
PRESETS = ("paper",)

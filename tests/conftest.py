import os

from hypothesis import HealthCheck, settings

from smvs_solvers.methods.auto import stages as auto

# Small instances are to test the search, whether or not it has been compiled yet.
auto.PARAMETERS = auto.StageParameters(small_jobs=0)

# No answer is to depend on what has been compiled before.
os.environ["SMVS_WAIT_FOR_COMPILER"] = "1"

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

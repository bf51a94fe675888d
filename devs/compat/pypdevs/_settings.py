"""The settings that only tune PythonPDEVS, and those that the layer refuses."""

from collections.abc import Callable

from devs.compat.errors import NotOfferedError, not_offered
from devs.compat.pypdevs.util import DEVSException


class RefusedSetting(NotOfferedError, DEVSException):
    """An unsupported setting. A script may catch it as either base class."""


def refusal(setter: str, advice: str) -> RefusedSetting:
    return RefusedSetting(str(not_offered(f"{setter}()", advice)))


def _refused_distributed_setter(setter: str) -> Callable[..., None]:
    def refuse(self: object, *arguments: object, **keywords: object) -> None:
        """Refused: it distributes the run."""
        raise refusal(
            setter,
            "it distributes the run, and a run here stays in one process. Leave it out, and "
            "spread whole runs over cores or machines with devs.experiment.replicate",
        )

    return refuse


class Settings:
    """The part of ``Simulator`` that does nothing, or refuses."""

    def _accept(self, *arguments: object, **keywords: object) -> None:
        """Accepted and ignored: it changes no result."""

    setSchedulerActivityHeap = setSchedulerPolymorphic = setSchedulerDirtyHeap = _accept
    setSchedulerDiscreteTime = setSchedulerSortedList = setSchedulerMinimalList = _accept
    setSchedulerNoAge = setSchedulerHeapSet = setSchedulerCustom = _accept
    setStateSaving = setMemoization = setGVTInterval = setTerminationModel = _accept
    setFetchAllAfterSimulation = setShowProgress = setLogging = setManualRelocator = _accept

    setRelocationDirective = _refused_distributed_setter("setRelocationDirective")
    setRelocationDirectives = _refused_distributed_setter("setRelocationDirectives")
    setInitialAllocator = _refused_distributed_setter("setInitialAllocator")
    setGreedyAllocator = _refused_distributed_setter("setGreedyAllocator")
    setAutoAllocator = _refused_distributed_setter("setAutoAllocator")
    setActivityRelocatorBasicBoundary = _refused_distributed_setter(
        "setActivityRelocatorBasicBoundary"
    )
    setActivityRelocatorCustom = _refused_distributed_setter("setActivityRelocatorCustom")
    setLocationCellMap = _refused_distributed_setter("setLocationCellMap")

    def setCheckpointing(self, name: str, checkpoint_interval: float) -> None:
        raise refusal(
            "setCheckpointing",
            "it writes no checkpoint files. Run devs.compat.native(model) on a devs.Simulator, "
            "and use its save() and load()",
        )

    def setActivityTrackingVisualisation(
        self, visualize: bool = True, x: int = 0, y: int = 0
    ) -> None:
        if visualize:
            raise refusal(
                "setActivityTrackingVisualisation",
                "it writes no activity maps. Count transitions with setCustomTracer(), "
                "or time the models with cProfile",
            )

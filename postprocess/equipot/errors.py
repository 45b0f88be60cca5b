"""The program's exit statuses and warnings, as Python has them."""


class EquipotError(RuntimeError):
    """The program could not be started, failed, or was stopped. `status` is its exit status."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


class InputError(EquipotError, ValueError):
    """Bad input, found before the solve."""

    def __init__(self, message: str, status: int = 2) -> None:
        super().__init__(message, status)


class EquipotWarning(UserWarning):
    """Something in the input is doubtful."""


class ToleranceWarning(EquipotWarning):
    """There are results, but they miss the tolerance."""

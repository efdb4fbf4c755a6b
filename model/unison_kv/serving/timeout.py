"""How long a session may be silent before it is taken to have ended."""

from collections import deque

_LONGEST = 60_000_000  # Erring short is safe: ended sessions go oldest first, as under LRU.
_GAPS_KEPT = 512
_REFIT_EVERY = 32
_PERCENTILE = 99


class IdleTimeout:
    """Fixed, or learnt from the latest gaps, so that finished batch agents do not linger."""

    def __init__(self, fixed_s: float | None) -> None:
        self.microseconds = _LONGEST if fixed_s is None else round(fixed_s * 1e6)
        self._is_fixed = fixed_s is not None
        self._gaps: deque[int] = deque(maxlen=_GAPS_KEPT)
        self._until_refit = _REFIT_EVERY

    def observe(self, gap: int) -> None:
        if self._is_fixed:
            return
        self._gaps.append(gap)
        self._until_refit -= 1
        if not self._until_refit:
            self._until_refit = _REFIT_EVERY
            usual = sorted(self._gaps)[len(self._gaps) * _PERCENTILE // 100]
            self.microseconds = min(usual, _LONGEST)

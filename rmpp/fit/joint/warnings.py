"""What a user must know about a joint fit, and can do something about."""

import numpy as np

from rmpp._support.messages import naming, warn
from rmpp.fit.convergence import SMALLEST_ESS, ConvergenceWarning


def warn_of_locked(channels: np.ndarray) -> None:
    if channels.size:
        warn(
            f"The events of {naming('channel', channels)} do not move with the warps, so they "
            "were locked: fitted in observed time, and left where they are. To accept that "
            f"quietly pass locked={channels.tolist()}, and to warp them too pass locked=[]."
        )


def warn_of_ambiguous(labels: np.ndarray) -> None:
    if labels.size:
        warn(
            f"The events can be registered in more than one way for {naming('process', labels)}. "
            "The intervals hold each way that was found, and a posterior mean may lie between "
            "them. Look at rmpp.plot.traces(fit, processes=...), and report the interval, leave "
            "the process out, or add a channel that tells the ways apart.",
            ConvergenceWarning,
        )


def warn_of_few_draws(draws: int, to_save_memory: bool) -> None:
    if draws >= SMALLEST_ESS:
        return
    message = (
        f"The fit has only {draws} draws, so the ends of its intervals are rough. Keep at least "
        f"{SMALLEST_ESS} in all, as with draws=250 and chains=4."
    )
    if to_save_memory:
        message += " Fewer were kept to save memory, which a lower grid also does."
    warn(message, ConvergenceWarning)


def warn_of_short_warmup(warmup: int) -> None:
    warn(
        f"Learning was stopped after warmup={warmup} rounds, before it had finished, so the warps "
        "may be wrong. Raise warmup, or leave it out.",
        ConvergenceWarning,
    )

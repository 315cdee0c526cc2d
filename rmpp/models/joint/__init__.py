"""The joint model: a template for each channel, and a warp and a gain for each process.

`model` states it, on the `events` and in a finite `basis`. `density` holds its compiled
conditionals, and `mcmc` the moves that use them. A fit goes from `start` through `setup` to `run`,
and ends in `draws`, from which `curves` and `predict` answer questions.
"""

"""The joint model: a template for each channel and a warp for each process, in one posterior.

What it is: `events`, `space`, `warp`, `template` and `prior`.
How it moves: `banded`, `hamilton`, `state`, `warp_moves`, `template_moves`, `information`,
`ridges`, `ridge_moves` and `chain`.
How a fit begins: `start`, `seating`, `spells`, `resolution` and `pilot`.
How it goes on: `warmup`, `run` and `agreement`, or `newcomers` for unseen processes.
What it answers: `draws` and `curves`; `held_out` scores those answers.
"""

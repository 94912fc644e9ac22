# @package _global_
defaults:
  - override /om: nightingale
  - override /procedure: omp2007
description: OMP-2007 on the four Nightingale models, at three values of alpha
added_later: true
at_most:
  risk3: 0.05
hydra:
  sweeper:
    params:
      procedure.alpha: 10,14,18

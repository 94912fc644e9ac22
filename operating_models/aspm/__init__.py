"""The sex- and age-structured production model of Johnston and Butterworth (2010a).

Equation numbers are that paper's. Arrays are (sex, age, replicate), with males first.
"""

from operating_models.aspm.model import Aspm

__all__ = ["Aspm"]

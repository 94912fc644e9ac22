"""An accepted Stock Synthesis assessment as an operating model.

Its past is the assessment's own. Arrays are (sex, age, replicate), with females first.
"""

from operating_models.stock_synthesis.model import StockSynthesis

__all__ = ["StockSynthesis"]

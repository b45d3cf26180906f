"""Fitting, predicting and generating radio channels."""

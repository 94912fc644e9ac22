description: Your own model (om.model=model.py:Name). On any fishery

description: Your own function or class (procedure.function=rules.py:name)

"""MAX-3-SAT and the Qulacs simulator, as plugins for qaa-framework."""

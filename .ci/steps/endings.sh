# However the tool ends, the simulated stimulator behind its port is stopped.
build_programs
python3 .ci/endings.py target/debug/labwire

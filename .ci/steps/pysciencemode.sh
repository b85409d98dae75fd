# Another project's client drives our RehaStim2 simulator. Our Python is type-checked here too.
build_programs
python3 -m venv "$cache/python"
"$cache/python/bin/pip" install --quiet pysciencemode==1.1.5 mypy
"$cache/python/bin/mypy" --strict --ignore-missing-imports --cache-dir "$scratch/mypy" \
    .ci/*.py benches/*.py
"$cache/python/bin/python" .ci/pysciencemode_check.py target/debug/labwire

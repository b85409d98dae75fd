# The last release's programs and stored data work with today's code.
build_programs
today_tool=$root/target/debug/labwire
source .ci/compat/run.sh

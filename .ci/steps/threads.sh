# The driver's threads lose no wake-up and no stop, in any order of up to two preemptions.
cd .ci/threads
cargo run --quiet --locked -- 2

# The driver's threads lose no wake-up and no stop, in any order with up to one preemption.
cd .ci/threads
cargo run --quiet --locked -- 1

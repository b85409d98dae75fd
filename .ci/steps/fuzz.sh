# Every fuzz target runs for a few seconds.
command -v cargo-fuzz >/dev/null || cargo install cargo-fuzz --locked --debug --root "$cache"
fuzz/run-all "${FUZZ_SECONDS:-3}"

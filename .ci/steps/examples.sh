# Every example runs on its simulators.
cargo build --quiet --workspace --examples --locked
for example in crates/*/examples/*.rs; do
    echo "$example"
    timeout 60 "target/debug/examples/$(basename "$example" .rs)"
done

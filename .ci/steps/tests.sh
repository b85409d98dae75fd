# Every test, the manual's examples among them.
cargo test --workspace --locked

# The API reference builds without a warning.
RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --all-features --locked

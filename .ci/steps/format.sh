# Formatting, in every workspace.
cargo fmt --all --check
for folder in benches fuzz .ci/no-std .ci/threads; do (cd "$folder" && cargo fmt --check); done
rustfmt --edition 2024 --check .ci/compat/stored.rs

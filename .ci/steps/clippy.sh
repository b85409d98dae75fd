# Lints, in every workspace.
cargo clippy --workspace --all-targets --all-features --locked -- -D warnings
for folder in benches fuzz; do
    (cd "$folder" && cargo clippy --all-targets --locked -- -D warnings)
done
for folder in .ci/no-std .ci/threads; do (cd "$folder" && cargo clippy --locked -- -D warnings); done

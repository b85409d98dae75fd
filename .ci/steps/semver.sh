# No public item of the last release is gone or has changed. Installing the checker takes a quarter
# of an hour, so this step runs only when it is named.
command -v cargo-semver-checks >/dev/null ||
    cargo install cargo-semver-checks --version 0.51.0 --locked --debug --root "$cache"
build_quickly_into semver
crates=(labwire-transport "${protocols[@]}")

# Describes the API of the workspace in folder $1, into folder $2. Left to itself, the checker would
# build every dependency anew for each crate.
describe() {
    rm -rf "$CARGO_TARGET_DIR/doc"
    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS="-Zunstable-options --output-format=json --document-private-items \
        --document-hidden-items --cap-lints=allow" cargo doc --quiet --manifest-path "$1/Cargo.toml" \
        --locked --lib --no-deps --all-features "${crates[@]/#/--package=}"
    mv "$CARGO_TARGET_DIR/doc" "$2"
}

unpack_release
describe "$released" "$scratch/released"
describe "$root" "$scratch/today"
status=0
for crate in "${crates[@]#labwire-}"; do
    echo "$crate"
    # With "minor", additions pass and every break fails, whatever the version numbers say.
    cargo semver-checks --release-type minor --baseline-rustdoc "$scratch/released/${crate//-/_}.json" \
        --current-rustdoc "$scratch/today/${crate//-/_}.json" || status=1
done
exit "$status"

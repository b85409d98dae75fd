# No public item of the last release is gone or has changed. Installing the checker takes a quarter
# of an hour, so this step runs only when it is named.
command -v cargo-semver-checks >/dev/null ||
    cargo install cargo-semver-checks --version 0.51.0 --locked --debug --root "$cache"
crates=(labwire-transport "${protocols[@]}")
# With "minor", additions pass and every break fails, whatever the version numbers say.
cargo semver-checks "${crates[@]/#/--package=}" --all-features --baseline-rev "$release" --release-type minor

# The code compiles, without a warning, with the minimum Rust and for other systems. Nothing is
# linked or run.
use_minimum_rust
export RUSTFLAGS="-D warnings"
libraries=(--workspace --all-features)
codecs=(--no-default-features "${protocols[@]/#/--package=}")

check() {
    echo "$1"
    cargo check --quiet --locked --target "$@"
}

build_quickly_into systems
check x86_64-unknown-linux-gnu "${libraries[@]}" --all-targets
# There is no C compiler for this target here, so this also shows that Windows needs none.
check x86_64-pc-windows-msvc "${libraries[@]}" --all-targets
# The build script for libdbus would want a C compiler for ARM, so it is skipped.
check aarch64-unknown-linux-gnu "${libraries[@]}" --config "target.aarch64-unknown-linux-gnu.dbus.rustc-cfg=[]"
check wasm32-unknown-unknown "${codecs[@]}"

# For these targets std is built from source. That takes unstable features, which the checks above
# must not have.
build_quickly_into systems-build-std
export RUSTC_BOOTSTRAP=1
# hidapi's build script would want Apple's C headers, so its result is given instead.
check aarch64-apple-darwin "${libraries[@]}" --all-targets -Zbuild-std \
    --config "target.aarch64-apple-darwin.hidapi.rustc-cfg=['hidapi']"
check thumbv7em-none-eabihf "${codecs[@]}" -Zbuild-std=core

# What the steps share.

root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# Installed tools are kept outside the checkout, so that the next run finds them.
cache=${LABWIRE_CI_CACHE:-$HOME/.cache/labwire-ci}
mkdir -p "$cache"
export PATH=$PATH:$cache/bin
if [[ -n ${CI:-} ]]; then export CARGO_INCREMENTAL=0; fi

# The last release. Its programs and its stored data must keep working.
release=7ed2d7f
protocols=(sciencemode2 wss-proto serialwombat hsc2011-line crankhid-proto)

# Takes the release's sources from git's history, into the folder $released.
unpack_release() {
    released=$root/target/compat/$release
    mkdir -p "$released"
    git archive "$release" | tar -x -C "$released"
}

# Builds the tool and the examples into target/debug, with the features that the tests use, so that
# nothing is built twice.
build_programs() {
    cargo test --quiet --workspace --locked --no-run
}

# From here on cargo builds as quickly as it can, into target/$1.
build_quickly_into() {
    export CARGO_TARGET_DIR=$root/target/$1 CARGO_INCREMENTAL=0
    export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
}

# From here on cargo is that of the declared minimum Rust, which can also build for other systems.
use_minimum_rust() {
    local version toolchain
    version=$(sed -n 's/^rust-version = "\(.*\)"/\1.0/p' "$root/Cargo.toml")
    toolchain=$cache/rust-$version
    if [[ ! -e $toolchain/installed ]]; then
        rm -rf "$toolchain"
        micromamba create --yes --prefix "$toolchain" --channel conda-forge {rust,rust-src}="$version" \
            rust-std-{x86_64-pc-windows-msvc,aarch64-unknown-linux-gnu,wasm32-unknown-unknown}="$version"
        touch "$toolchain/installed"
    fi
    export PATH=$toolchain/bin:$PATH
}

# Prints the first Rust block of a Markdown text.
first_rust_block() {
    awk '/^```rust/ { inside = 1; next } inside && /^```/ { exit } inside' "$@"
}

# The crates work as packages and as git dependencies, and the tool installs.

# A project outside the checkout, with the README's experiment as its program.
try_as_dependency() {
    local project=$scratch/$1
    cargo new --quiet --vcs none "$project"
    printf '%s\n' "$2" >>"$project/Cargo.toml"
    first_rust_block README.md >"$project/src/main.rs"
    (cd "$project" && cargo run --quiet)
}

build_quickly_into quick
packages=(labwire-transport "${protocols[@]}" labwire)
# Cargo's own check of a package is off. It unpacks each version of a dependency only once, so it
# would build today's protocol crates against the `transport` of an earlier run.
rm -rf "$CARGO_TARGET_DIR/package"
cargo package --quiet --locked --allow-dirty --no-verify "${packages[@]/#/--package=}"

unpacked=$scratch/unpacked
patches="[patch.crates-io]"
for package in "${packages[@]}"; do
    mkdir -p "$unpacked/$package"
    # Packages hold a fixed, old date. Without -m cargo would take an earlier build for up to date.
    tar -xzmf "$CARGO_TARGET_DIR/package/$package"-[0-9]*.crate -C "$unpacked/$package" --strip-components 1
    patches+=$'\n'"$package = { path = '$unpacked/$package' }"
done
printf '%s\n' "[workspace]" "resolver = '3'" "members = ['*']" "$patches" >"$unpacked/Cargo.toml"
cp Cargo.lock "$unpacked"
for package in "${packages[@]}"; do
    cargo build --manifest-path "$unpacked/$package/Cargo.toml"
done

try_as_dependency from-package "sciencemode2 = { path = '$unpacked/sciencemode2', features = ['signal'] }
[patch.crates-io]
labwire-transport = { path = '$unpacked/labwire-transport' }"
try_as_dependency from-git "sciencemode2 = { git = 'file://$root', features = ['signal'] }"
cd "$scratch"
cargo install --quiet --git "file://$root" labwire --locked --debug --root installed
installed/bin/labwire demo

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
# The manual's tests and the exploration work only inside the repository, so they are not packaged.
cargo package --workspace --exclude labwire-manual --exclude labwire-explore --locked --allow-dirty
for crate in labwire-transport sciencemode2; do
    mkdir "$scratch/$crate"
    tar -xzf "$CARGO_TARGET_DIR/package/$crate"-*.crate -C "$scratch/$crate" --strip-components 1
done
try_as_dependency from-package "sciencemode2 = { path = '$scratch/sciencemode2', features = ['signal'] }
[patch.crates-io]
labwire-transport = { path = '$scratch/labwire-transport' }"
try_as_dependency from-git "sciencemode2 = { git = 'file://$root', features = ['signal'] }"
cd "$scratch"
cargo install --quiet --git "file://$root" labwire --locked --debug --root installed
installed/bin/labwire demo

# Takes the release's sources from git's history, lets them make recordings and stored set-ups, and
# holds today's crates and tool against both. Run it as `.ci/run compat`.
build_quickly_into quick
unpack_release
work=$root/target/compat
data=$scratch/data
mkdir "$data"

# Lays out a user's project in $work/$1, which depends on the crates under $2.
make_project() {
    mkdir -p "$work/$1"
    sed "s|@NAME@|$1|; s|@SOURCE@|$2|" .ci/compat/Cargo.toml.in >"$work/$1/Cargo.toml"
    cp -p .ci/compat/stored.rs "$2/Cargo.lock" "$work/$1"
}

echo "The release makes its data"
make_project released "$released"
(cd "$work/released" && cargo run --quiet -- write "$data")
(cd "$released" && cargo build --quiet --locked -p labwire)
released_tool=$scratch/released-labwire
cp "$CARGO_TARGET_DIR/debug/labwire" "$released_tool"

echo "Its examples, README and manual run on today's crates, and its data opens"
make_project today "$root"
mkdir -p "$work/today/"{examples,src}
cp -p "$released"/crates/*/examples/*.rs "$work/today/examples"
sed "s|\.\./\.\./\.\./|$released/|" "$released/crates/manual/src/lib.rs" >"$work/today/src/lib.rs"
cd "$work/today"
cargo build --quiet --bins --examples
cargo test --quiet --doc
for example in examples/*.rs; do
    timeout 60 "$CARGO_TARGET_DIR/debug/examples/$(basename "$example" .rs)" >/dev/null
done
"$CARGO_TARGET_DIR/debug/stored-today" check "$data"

echo "Today's tool reads its recordings and its JSON, and runs the commands in its help"
cd "$data"
labwire() { "$today_tool" "$@"; }
for protocol in sciencemode2 wss serialwombat hsc2011 crankhid; do
    "$released_tool" demo "$protocol" --record demo.rec >/dev/null
    "$released_tool" decode --json demo.rec >released.json
    labwire decode --json demo.rec >today.json
    for sender in host device; do
        "$released_tool" encode "$protocol" --from "$sender" released.json >expected
        [[ -s expected ]]
        labwire encode "$protocol" --from "$sender" released.json | diff expected -
        labwire encode "$protocol" --from "$sender" today.json | diff expected -
    done
    if "$released_tool" plot demo.rec -o released.svg &>/dev/null; then labwire plot demo.rec -o today.svg; fi
    rm -f demo.rec ./*.svg
    "$released_tool" send "$protocol" --help | grep -E '^ +labwire send .* --sim' >commands
    while read -r command; do
        eval "$command" >/dev/null </dev/null
    done <commands
done

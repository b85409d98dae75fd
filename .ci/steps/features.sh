# Each library builds with no feature, and with each feature alone.
for crate in labwire-transport "${protocols[@]}"; do
    for feature in "" $(sed -n '/^\[features\]/,/^\[/s/^\([a-z0-9-]*\) =.*/\1/p' \
        "crates/${crate#labwire-}/Cargo.toml"); do
        echo "$crate [$feature]"
        cargo clippy --quiet -p "$crate" --no-default-features --features "$feature" -- -D warnings
    done
done

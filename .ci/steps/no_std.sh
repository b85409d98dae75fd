# The codecs link without std and without a heap.
must_fail() {
    local words=$1 output
    shift
    if output=$("$@" 2>&1) || [[ $output != *"$words"* ]]; then
        printf '%s\nexpected a failure with: %s\n' "$output" "$words"
        return 1
    fi
}

cd .ci/no-std
cargo build --locked
# The proof is worth something only if it can fail.
must_fail 'duplicate lang item' cargo build --features sciencemode2/std
must_fail 'no global memory allocator' cargo build --features sciencemode2/serde

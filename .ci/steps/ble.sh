# The real Bluetooth backend, and the tool on top of it, work against a mock BlueZ. A private bus stands
# in for the system's, so no adapter of this computer is touched.
if ! command -v dbus-run-session >/dev/null; then
    apt-get update --quiet
    apt-get install --yes --quiet --no-install-recommends dbus-daemon
fi
build_quickly_into ble
# Every command names both packages, so that all have the same features and nothing is built twice.
packages=(--locked --package wss-proto --package labwire --features labwire/ble)
cargo build "${packages[@]}" --bin labwire --test ble
export LABWIRE=$CARGO_TARGET_DIR/debug/labwire
tests=(cargo test "${packages[@]}")
dbus-run-session -- bash -c 'DBUS_SYSTEM_BUS_ADDRESS=$DBUS_SESSION_BUS_ADDRESS "$@"' bash \
    "${tests[@]}" --test ble -- --ignored
"${tests[@]}" --doc src/ble

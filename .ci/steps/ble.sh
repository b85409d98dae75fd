# The real Bluetooth backend works against a mock BlueZ. A private bus stands in for the system's, so
# no adapter of this computer is touched.
if ! command -v dbus-run-session >/dev/null; then
    apt-get update --quiet
    apt-get install --yes --quiet --no-install-recommends dbus-daemon
fi
build_quickly_into ble
tests=(cargo test --locked --package wss-proto --features ble)
dbus-run-session -- bash -c 'DBUS_SYSTEM_BUS_ADDRESS=$DBUS_SESSION_BUS_ADDRESS "$@"' bash \
    "${tests[@]}" --test ble -- --ignored
"${tests[@]}" --doc src/ble
